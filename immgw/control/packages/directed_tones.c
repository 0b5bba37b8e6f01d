/*
 * The packages of tones that have a direction: bcg, xcg, srvtn, xsrvtn, int and biztn (Q.1950 A.8 to A.13), and
 * threegxcg and threegflex (TS 29.232 §15.2.3 and §15.2.8). Each tone is a signal of its own (§14.2.11).
 */
#include "immgw/control/packages/packages.h"

#include <errno.h>

#define BURST_UNIT_MS 100

static uint16_t direction_parameter(uint32_t signal)
{
	bool is_prepaid = H248_ITEM_OF(signal) == H248_ITEM_OF(H248_THREEGXCG_CPWT) &&
			  H248_PACKAGE_OF(signal) != H248_PACKAGE_SRVTN;

	return is_prepaid ? H248_THREEGXCG_CPWT_TD : H248_TONE_BTD;
}

/* The tone plan knows each by the name of its signal. As a brief signal, it plays its cadence once. */
static int read_tone(const struct h248_signal *request, const struct sound_library *sounds, struct signal *signal,
		     struct fault *fault)
{
	signal->sound = sound_hold(sound_library_tone(sounds, request->name.item->name));
	if (!signal->sound)
		return fault_set(fault, H248_ERROR_CANNOT_GENERATE_SIGNAL, "the tone plan has no %s",
				 H248_NAME_TEXT(&request->name));
	signal->cycles = signal->type == SIGNAL_BRIEF ? 1 : sound_default_cycles(signal->sound);
	return package_read_direction(request, direction_parameter(signal->name), signal, fault);
}

static void write_tone(struct h248_message *message, struct h248_signal *reply, const struct signal *signal)
{
	package_write_direction(message, reply, direction_parameter(signal->name), signal);
}

static const struct burst_parameter {
	uint16_t id;
	size_t offset;
	unsigned unit, usual, most;
} burst_parameters[] = {
	{ H248_THREEGFLEX_FT_NOB, offsetof(struct burst_list, bursts), 1, 1, BURSTS_MAX },
	{ H248_THREEGFLEX_FT_BI, offsetof(struct burst_list, burst_interval_ms), BURST_UNIT_MS, 2, 1200 },
	{ H248_THREEGFLEX_FT_NOTIB, offsetof(struct burst_list, tones_in_burst), 1, 3, BURST_TONES_MAX },
	{ H248_THREEGFLEX_FT_TD, offsetof(struct burst_list, tone_ms), BURST_UNIT_MS, 2, 20 },
	{ H248_THREEGFLEX_FT_TI, offsetof(struct burst_list, tone_interval_ms), BURST_UNIT_MS, 2, 20 },
};

static unsigned *field_of(struct burst_list *list, const struct burst_parameter *parameter)
{
	return (unsigned *)((char *)list + parameter->offset);
}

/* §15.2.8.5: the list plays once, and speech passes again after it, whatever the Duration. */
static int read_bursts(const struct h248_signal *request, const struct sound_library *sounds, struct signal *signal,
		       struct fault *fault)
{
	for (size_t i = 0; i < ARRAY_SIZE(burst_parameters); i++) {
		const struct burst_parameter *parameter = &burst_parameters[i];
		unsigned value = parameter->usual;

		if (package_read_number(&request->parameters, parameter->id, 1, parameter->most, &value, fault) < 0)
			return -EINVAL;
		*field_of(&signal->bursts, parameter) = value * parameter->unit;
	}
	signal->cycles = 1;
	signal->sound = sound_burst_list(sounds, &signal->bursts);
	if (!signal->sound)
		return fault_set(fault, H248_ERROR_NO_RESOURCES, "no memory for %s", H248_NAME_TEXT(&request->name));
	return package_read_direction(request, H248_THREEGFLEX_FT_BLD, signal, fault);
}

static void write_bursts(struct h248_message *message, struct h248_signal *reply, const struct signal *signal)
{
	struct burst_list list = signal->bursts;

	for (size_t i = 0; i < ARRAY_SIZE(burst_parameters); i++)
		h248_add_signal_parameter(message, reply, burst_parameters[i].id,
					  *field_of(&list, &burst_parameters[i]) / burst_parameters[i].unit);
	package_write_direction(message, reply, H248_THREEGFLEX_FT_BLD, signal);
}

// clang-format off
#define TONES(first, last) \
	{ H248_ITEM_OF(first), H248_ITEM_OF(last), SIGNAL_SOUND, .read = read_tone, .write = write_tone }
#define TONE_PACKAGE(id, ...) { id, ON_BEARERS, .signals = (const struct package_signal[]){ __VA_ARGS__, { 0 } } }
// clang-format on

const struct package package_bcg = TONE_PACKAGE(H248_PACKAGE_BCG, TONES(H248_BCG_BDT, H248_BCG_BPY));
const struct package package_xcg = TONE_PACKAGE(H248_PACKAGE_XCG, TONES(H248_XCG_CMFT, H248_XCG_SPEC));
const struct package package_srvtn = TONE_PACKAGE(H248_PACKAGE_SRVTN, TONES(H248_SRVTN_RDT, H248_SRVTN_MWT));
const struct package package_xsrvtn = TONE_PACKAGE(H248_PACKAGE_XSRVTN, TONES(H248_XSRVTN_XFERDT, H248_XSRVTN_SRDT));
const struct package package_int = TONE_PACKAGE(H248_PACKAGE_INT, TONES(H248_INT_PEND, H248_INT_BV));
const struct package package_biztn = TONE_PACKAGE(H248_PACKAGE_BIZTN, TONES(H248_BIZTN_OFQUE, H248_BIZTN_IDT));
const struct package package_threegxcg =
	TONE_PACKAGE(H248_PACKAGE_THREEGXCG, TONES(H248_XCG_CMFT, H248_THREEGXCG_CPWT));
const struct package package_threegflex = TONE_PACKAGE(
	H248_PACKAGE_THREEGFLEX, TONES(H248_XCG_CMFT, H248_THREEGXCG_CPWT),
	{ H248_ITEM_OF(H248_THREEGFLEX_FT), .kind = SIGNAL_SOUND, .read = read_bursts, .write = write_bursts });
