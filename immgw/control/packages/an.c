/*
 * an, the generic announcement package (H.248.7), from the configured sound files. A variable announcement ends in
 * `num`, spoken as a number, or in `sp`, spoken digit by digit.
 */
#include "immgw/control/packages/packages.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

#define DECIMAL 10

static uint16_t direction_parameter(const struct signal *signal)
{
	return signal->name == H248_AN_APV ? H248_AN_APV_DI : H248_AN_APF_DI;
}

/* Leaves `text` empty if the parameter is absent. */
static int read_text(const struct h248_signal *request, uint16_t id, char *text, size_t size, struct fault *fault)
{
	const struct h248_parameter *parameter = h248_parameter_find(&request->parameters, id);

	if (parameter && slice_copy(STAILQ_FIRST(&parameter->values)->bytes, text, size) < 0)
		return package_refuse_value(parameter, STAILQ_FIRST(&parameter->values), fault);
	return 0;
}

/* No source at hand has the values of `spi`, so none is guessed at. */
static int read_variable_part(const struct h248_signal *request, struct signal *signal, struct fault *fault)
{
	const struct h248_parameter *interpretation = h248_parameter_find(&request->parameters, H248_AN_APV_SPI);
	unsigned number = 0;

	if (interpretation)
		return package_refuse_value(interpretation, STAILQ_FIRST(&interpretation->values), fault);
	if (h248_parameter_find(&request->parameters, H248_AN_APV_SP)) {
		signal->spoken_form = SPOKEN_DIGITS;
		if (h248_parameter_find(&request->parameters, H248_AN_APV_NUM))
			return fault_set(fault, H248_ERROR_CONFLICTING_VALUES, "an/apv takes num or sp, not both");
		return read_text(request, H248_AN_APV_SP, signal->spoken, sizeof(signal->spoken), fault);
	}
	if (package_require(&request->name, &request->parameters, H248_AN_APV_NUM, fault) < 0 ||
	    package_read_number(&request->parameters, H248_AN_APV_NUM, 0, INT32_MAX, &number, fault) < 0)
		return -EINVAL;
	signal->spoken_form = SPOKEN_NUMBER;
	snprintf(signal->spoken, sizeof(signal->spoken), "%u", number);
	return 0;
}

static int find_sound(const struct sound_library *sounds, struct signal *signal, struct fault *fault)
{
	const char *variant = *signal->variant ? signal->variant : NULL;
	char id[sizeof("4294967295")];

	snprintf(id, sizeof(id), "%" PRIu32, signal->announcement_number);
	if (!sound_library_announcement(sounds, id, variant))
		return fault_set(fault, H248_ERROR_CANNOT_PLAY_ANNOUNCEMENT, "there is no announcement %s%s%s", id,
				 variant ? " in the variant " : "", signal->variant);
	if (signal->name == H248_AN_APV)
		signal->sound =
			sound_variable_announcement(sounds, id, variant, signal->spoken_form, signal->spoken, fault);
	else
		signal->sound = sound_hold(sound_library_announcement(sounds, id, variant));
	if (signal->sound)
		return 0;
	fault->code = H248_ERROR_CANNOT_PLAY_ANNOUNCEMENT;
	return -EINVAL;
}

static int read_announcement(const struct h248_signal *request, const struct sound_library *sounds,
			     struct signal *signal, struct fault *fault)
{
	const struct h248_parameters *parameters = &request->parameters;

	if (package_require(&request->name, parameters, H248_AN_AN, fault) < 0 ||
	    package_read_number(parameters, H248_AN_AN, 0, UINT32_MAX, &signal->announcement_number, fault) < 0 ||
	    read_text(request, H248_AN_AV, signal->variant, sizeof(signal->variant), fault) < 0 ||
	    (signal->name == H248_AN_APV && read_variable_part(request, signal, fault) < 0) ||
	    find_sound(sounds, signal, fault) < 0)
		return -EINVAL;
	signal->cycles = sound_default_cycles(signal->sound);
	if (package_read_number(parameters, H248_AN_NOC, 0, INT32_MAX, &signal->cycles, fault) < 0)
		return -EINVAL;
	return package_read_direction(request, direction_parameter(signal), signal, fault);
}

static void write_text(struct h248_message *message, struct h248_signal *reply, uint16_t id, const char *text)
{
	if (*text)
		h248_set_bytes(message, h248_add_signal_parameter(message, reply, id, 0), slice_of_string(text));
}

static void write_announcement(struct h248_message *message, struct h248_signal *reply, const struct signal *signal)
{
	h248_add_signal_parameter(message, reply, H248_AN_AN, signal->announcement_number);
	h248_add_signal_parameter(message, reply, H248_AN_NOC, signal->cycles);
	write_text(message, reply, H248_AN_AV, signal->variant);
	if (signal->spoken_form == SPOKEN_NUMBER)
		h248_add_signal_parameter(message, reply, H248_AN_APV_NUM, strtol(signal->spoken, NULL, DECIMAL));
	else
		write_text(message, reply, H248_AN_APV_SP, signal->spoken);
	package_write_direction(message, reply, direction_parameter(signal), signal);
}

static void offer_numbers(struct h248_message *message, struct h248_signal *reply, const struct sound_library *sounds)
{
	const uint32_t *numbers;
	size_t count = sound_library_announcement_numbers(sounds, &numbers);
	struct h248_parameter *choice;

	if (!count)
		return;
	choice = h248_add_signal_parameter(message, reply, H248_AN_AN, numbers[0]);
	choice->relation = count > 1 ? H248_ALTERNATIVES : H248_EQUAL;
	for (size_t i = 1; i < count; i++)
		h248_add_number(message, choice, numbers[i]);
}

static const struct package_signal signals[] = {
	{ H248_ITEM_OF(H248_AN_APF), H248_ITEM_OF(H248_AN_APV), SIGNAL_SOUND, .read = read_announcement,
	  .write = write_announcement, .offer = offer_numbers },
	{ 0 },
};

const struct package package_an = { H248_PACKAGE_AN, ON_BEARERS, .signals = signals };
