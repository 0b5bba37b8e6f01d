/* The packages, and the rows and functions that an extending package takes from its base. */
#pragma once

#include "immgw/control/package.h"

extern const struct package package_an, package_bcg, package_bcp, package_biztn, package_bnct, package_bt, package_cg,
	package_chp, package_ct, package_ctyp, package_dd, package_dg, package_g, package_gb, package_hangterm,
	package_int, package_nt, package_nt_of_tdmc, package_root, package_srvtn, package_tdmc, package_threegcsd,
	package_threegcsden, package_threegflex, package_threegiptra, package_threegmlc, package_threegup,
	package_threegxcg, package_tonedet, package_tonegen, package_xcg, package_xsrvtn;

/* A tone's id is also that of the signal that plays it, and of the event that reports it. */
enum { TONE_ID_D0 = 0x10, TONE_ID_DD = 0x1d, TONE_ID_DS = 0x20, TONE_ID_DO = 0x21 };

/* Returns an enum tone, or -ENOENT. */
int tonegen_tone_of_id(int64_t id);
uint16_t tonegen_id_of_tone(enum tone tone);

int tonegen_read_list(const struct h248_signal *request, const struct sound_library *sounds, struct signal *signal,
		      struct fault *fault);
void tonegen_write_list(struct h248_message *message, struct h248_signal *reply, const struct signal *signal);

/* For a signal that is named after its tone. */
int tonegen_read_tone(const struct h248_signal *request, const struct sound_library *sounds, struct signal *signal,
		      struct fault *fault);

int tonedet_read(const struct h248_event *event, struct event_request *request, struct fault *fault);
void tonedet_write(struct h248_message *message, struct h248_event *event, const struct event_request *request);
void tonedet_report(struct h248_message *message, struct h248_event *event, const struct observation *observation);

// clang-format off
#define TONEGEN_SIGNALS \
	{ H248_ITEM_OF(H248_TONEGEN_PT), .kind = SIGNAL_TONES, .read = tonegen_read_list, .write = tonegen_write_list }

#define TONEDET_EVENT(id, event_kind) \
	{ H248_ITEM_OF(id), .kind = (event_kind), .read = tonedet_read, .write = tonedet_write, .report = tonedet_report }

#define TONEDET_EVENTS \
	TONEDET_EVENT(H248_TONEDET_STD, EVENT_TONE_STARTED), \
	TONEDET_EVENT(H248_TONEDET_ETD, EVENT_TONE_ENDED), \
	TONEDET_EVENT(H248_TONEDET_LTD, EVENT_LONG_TONE)
// clang-format on
