/* tonegen, the tone generator package (H.248.1 E.3), and the tone ids that its extensions define. */
#include "immgw/control/packages/packages.h"

#include <errno.h>

#define PAUSE_MS_MAX 60000

int tonegen_tone_of_id(int64_t id)
{
	for (enum tone tone = 0; tone < TONE_COUNT; tone++)
		if (tonegen_id_of_tone(tone) == id)
			return tone;
	return -ENOENT;
}

/* The call-progress tones are numbered in the order of E.7. */
uint16_t tonegen_id_of_tone(enum tone tone)
{
	if (tone_is_key(tone))
		return h248_tone_of_digit(DTMF_KEYS[tone]);
	return H248_ITEM_OF(H248_CG_DT) + tone - TONE_DIAL;
}

int tonegen_read_tone(const struct h248_signal *request, const struct sound_library *sounds, struct signal *signal,
		      struct fault *fault)
{
	(void)sounds;
	(void)fault;
	signal->tones[signal->tone_count++] = tonegen_tone_of_id(H248_ITEM_OF(request->name.id));
	return 0;
}

int tonegen_read_list(const struct h248_signal *request, const struct sound_library *sounds, struct signal *signal,
		      struct fault *fault)
{
	const struct h248_parameter *list = h248_parameter_find(&request->parameters, H248_TONEGEN_TL);
	const struct h248_value *value;

	(void)sounds;
	if (package_require(&request->name, &request->parameters, H248_TONEGEN_TL, fault) < 0 ||
	    package_read_number(&request->parameters, H248_TONEGEN_IND, 0, PAUSE_MS_MAX, &signal->pause_ms, fault) < 0)
		return -EINVAL;
	STAILQ_FOREACH(value, &list->values, link) {
		int tone = tonegen_tone_of_id(value->number);

		if (tone < 0)
			return package_refuse_value(list, value, fault);
		if (signal->tone_count == SIGNAL_TONES_MAX)
			return fault_set(fault, H248_ERROR_NO_RESOURCES, "%s has more than %d tones",
					 H248_NAME_TEXT(&request->name), SIGNAL_TONES_MAX);
		signal->tones[signal->tone_count++] = tone;
	}
	return package_read_direction(request, H248_TONEGEN_BTD, signal, fault);
}

void tonegen_write_list(struct h248_message *message, struct h248_signal *reply, const struct signal *signal)
{
	struct h248_parameter *list =
		h248_add_signal_parameter(message, reply, H248_TONEGEN_TL, tonegen_id_of_tone(signal->tones[0]));

	for (size_t i = 1; i < signal->tone_count; i++)
		h248_add_number(message, list, tonegen_id_of_tone(signal->tones[i]));
	if (signal->pause_ms)
		h248_add_signal_parameter(message, reply, H248_TONEGEN_IND, signal->pause_ms);
	package_write_direction(message, reply, H248_TONEGEN_BTD, signal);
}

static const struct package_signal signals[] = { TONEGEN_SIGNALS, { 0 } };

const struct package package_tonegen = { H248_PACKAGE_TONEGEN, ON_BEARERS, .signals = signals };
