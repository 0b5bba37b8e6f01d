/* dg, the basic DTMF generator package (H.248.1 E.5). */
#include "immgw/control/packages/packages.h"

static int read_key(const struct h248_signal *request, const struct sound_library *sounds, struct signal *signal,
		    struct fault *fault)
{
	tonegen_read_tone(request, sounds, signal, fault);
	return package_read_direction(request, H248_DG_BTD, signal, fault);
}

static void write_key(struct h248_message *message, struct h248_signal *reply, const struct signal *signal)
{
	package_write_direction(message, reply, H248_DG_BTD, signal);
}

static const struct package_signal signals[] = {
	TONEGEN_SIGNALS,
	{ TONE_ID_D0, TONE_ID_DD, SIGNAL_TONES, .read = read_key, .write = write_key },
	{ TONE_ID_DS, TONE_ID_DO, SIGNAL_TONES, .read = read_key, .write = write_key },
	{ 0 },
};

const struct package package_dg = { H248_PACKAGE_DG, ON_BEARERS, .signals = signals };
