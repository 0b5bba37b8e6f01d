/* an, the generic announcement package (H.248.7): fixed announcements, from the configured sound files. */
#include "immgw/control/packages/packages.h"

#include <errno.h>
#include <inttypes.h>

static int find_announcement(const struct h248_signal *request, const struct sound_library *sounds,
			     struct signal *signal, struct fault *fault)
{
	const struct h248_parameter *variant = h248_parameter_find(&request->parameters, H248_AN_AV);
	char id[sizeof("4294967295")];

	if (package_require(&request->name, &request->parameters, H248_AN_AN, fault) < 0 ||
	    package_read_number(&request->parameters, H248_AN_AN, 0, UINT32_MAX, &signal->announcement_number, fault) <
		    0)
		return -EINVAL;
	if (variant && slice_copy(STAILQ_FIRST(&variant->values)->bytes, signal->variant, sizeof(signal->variant)) < 0)
		return package_refuse_value(variant, STAILQ_FIRST(&variant->values), fault);
	snprintf(id, sizeof(id), "%" PRIu32, signal->announcement_number);
	signal->announcement = sound_hold(sound_library_announcement(sounds, id, variant ? signal->variant : NULL));
	if (!signal->announcement)
		return fault_set(fault, H248_ERROR_CANNOT_PLAY_ANNOUNCEMENT, "there is no announcement %s%s%s", id,
				 variant ? " in the variant " : "", signal->variant);
	return 0;
}

static int read_fixed(const struct h248_signal *request, const struct sound_library *sounds, struct signal *signal,
		      struct fault *fault)
{
	if (find_announcement(request, sounds, signal, fault) < 0)
		return -EINVAL;
	signal->cycles = sound_default_cycles(signal->announcement);
	if (package_read_number(&request->parameters, H248_AN_NOC, 0, INT32_MAX, &signal->cycles, fault) < 0)
		return -EINVAL;
	return package_read_direction(request, H248_AN_APF_DI, signal, fault);
}

static void write_fixed(struct h248_message *message, struct h248_signal *reply, const struct signal *signal)
{
	h248_add_signal_parameter(message, reply, H248_AN_AN, signal->announcement_number);
	h248_add_signal_parameter(message, reply, H248_AN_NOC, signal->cycles);
	if (*signal->variant)
		h248_set_bytes(message, h248_add_signal_parameter(message, reply, H248_AN_AV, 0),
			       slice_of_string(signal->variant));
	package_write_direction(message, reply, H248_AN_APF_DI, signal);
}

static void offer_fixed(struct h248_message *message, struct h248_signal *reply, const struct sound_library *sounds)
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
	{ H248_ITEM_OF(H248_AN_APF), .kind = SIGNAL_ANNOUNCEMENT, .read = read_fixed, .write = write_fixed,
	  .offer = offer_fixed },
	{ 0 },
};

const struct package package_an = { H248_PACKAGE_AN, ON_BEARERS, .signals = signals };
