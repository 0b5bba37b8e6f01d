/* The configuration of bearers: [rtp] and [span N]. Both are plain data but for their text, so they can be copied. */
#pragma once

#include "common/media/description.h"
#include "common/media/payload/g704.h"
#include "common/media/payload/pseudowire.h"

#define JITTER_MS_MAX 500

enum source_check { SOURCE_CHECK_ADDRESS, SOURCE_CHECK_HOST, SOURCE_CHECK_LATCH };
enum dtx_use { DTX_OFF, DTX_AMR, DTX_ALL };

struct port_range {
	uint16_t first; /* even */
	unsigned pairs;
};

struct rtp_config {
	struct config_section section;
	struct address_list addresses;
	struct port_range ports;
	unsigned dscp;
	enum source_check source_check;
	unsigned jitter_min_ms, jitter_max_ms;
	unsigned inactivity_ms;
	enum dtx_use dtx;
	bool amr_redundancy;
};

struct span_config {
	struct config_section section;
	unsigned number;
	enum g704_line line;
	enum media_codec law;
	enum pseudowire_kind carrier;
	struct address local, remote;
	uint32_t timeslots; /* bit n for timeslot n */
	unsigned packet_ms;
	unsigned packet_octets; /* of the payload; the check works it out where the file does not give it */
	unsigned jitter_ms;
	unsigned dscp;
	unsigned down_after_ms, up_after_ms;
	bool wait_for_peer;
	const char *controller;
};

extern const struct config_section_type rtp_section_type, span_section_type;

/* As the configuration spells them. */
extern const char *const span_type_names[], *const span_law_names[], *const span_carrier_names[];

/* The payload octets that one tick of the span takes. */
size_t span_config_tick_octets(const struct span_config *config);
