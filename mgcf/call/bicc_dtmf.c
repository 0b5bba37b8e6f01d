/* Digits out of band: towards BICC they travel in APM, since a compressed bearer cannot carry the tones. */
#include "mgcf/call/bicc.h"

/* For a key press whose length nobody has told. */
#define DEFAULT_DURATION_MS 100

void bicc_dtmf_send(struct bicc *bicc, char key, unsigned duration_ms)
{
	static const char keys[] = BAT_DTMF_KEYS;
	const char *found = key ? strchr(keys, key) : NULL;

	if (found)
		bicc_send(bicc, &(struct bat){ .action = BAT_START_SIGNAL,
					       .has_signal = true,
					       .signal = (uint8_t)(found - keys),
					       .duration_ms = duration_ms ? MIN(duration_ms, UINT16_MAX)
									  : DEFAULT_DURATION_MS });
}

static bool start_signal(struct call *call, const struct bat *bat)
{
	unsigned duration_ms = bat->duration_ms ? bat->duration_ms : DEFAULT_DURATION_MS;

	if (!bat->has_signal || bat->signal >= strlen(BAT_DTMF_KEYS) || !call->sip)
		return false;
	return sip_session_send_digit(call->sip, BAT_DTMF_KEYS[bat->signal], duration_ms) == 0 ||
	       bearer_send_digit(call, GATEWAY_SIDE_IMS, BAT_DTMF_KEYS[bat->signal], duration_ms) == 0;
}

/* A key that is started without a duration sounds for the default one, so its stop has nothing left to do. */
bool bicc_dtmf_receive(struct bicc *bicc, const struct bat *bat)
{
	struct bat reply = { .action = BAT_STOP_SIGNAL_ACKNOWLEDGED };

	if (bat->action == BAT_START_SIGNAL || bat->action == BAT_START_SIGNAL_NOTIFY)
		reply.action =
			start_signal(bicc->call, bat) ? BAT_START_SIGNAL_ACKNOWLEDGED : BAT_START_SIGNAL_REJECTED;
	if (bat->action == BAT_START_SIGNAL_NOTIFY || bat->action == BAT_STOP_SIGNAL_NOTIFY)
		bicc_send(bicc, &reply);
	return bat->action >= BAT_START_SIGNAL_NOTIFY && bat->action <= BAT_STOP_SIGNAL_ACKNOWLEDGED;
}
