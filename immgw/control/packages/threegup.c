/* threegup, the user plane package of Nb and Iu (TS 29.232 §15.1.1). */
#include "immgw/control/packages/packages.h"

#define VERSIONS_MAX 16

static const enum h248_up_delivery deliveries[] = {
	[UP_DELIVERY_NOT_APPLICABLE] = H248_DELERRSDU_NA,
	[UP_DELIVERY_YES] = H248_DELERRSDU_YES,
	[UP_DELIVERY_NO] = H248_DELERRSDU_NO,
};

static int64_t get(const struct properties *properties, uint16_t id)
{
	const struct bnc_settings *bnc = &properties->settings->bnc;

	switch (H248_ID(H248_PACKAGE_THREEGUP, id)) {
	case H248_THREEGUP_MODE:
		return bnc->support_mode ? H248_UP_SUPPORT : H248_UP_TRANSPARENT;
	case H248_THREEGUP_DELERRSDU:
		return deliveries[bnc->delivery];
	case H248_THREEGUP_INTERFACE:
		return bnc->is_ran ? H248_INTERFACE_RAN : H248_INTERFACE_CN;
	default:
		return bnc->is_outgoing ? H248_INITDIR_OUT : H248_INITDIR_IN;
	}
}

static void set(const struct properties *properties, uint16_t id, int64_t value)
{
	struct bnc_settings *bnc = &properties->settings->bnc;

	switch (H248_ID(H248_PACKAGE_THREEGUP, id)) {
	case H248_THREEGUP_MODE:
		bnc->support_mode = value == H248_UP_SUPPORT;
		break;
	case H248_THREEGUP_DELERRSDU:
		for (size_t ours = 0; ours < ARRAY_SIZE(deliveries); ours++)
			if (deliveries[ours] == value)
				bnc->delivery = ours;
		break;
	case H248_THREEGUP_INTERFACE:
		bnc->is_ran = value == H248_INTERFACE_RAN;
		break;
	default:
		bnc->is_outgoing = value == H248_INITDIR_OUT;
	}
}

/* §15.1.1.5: of those that are listed, only the ones that we have are offered or accepted. */
static int read_versions(const struct properties *properties, const struct h248_parameter *property,
			 struct fault *fault)
{
	const struct h248_value *value;
	unsigned versions = 0;

	STAILQ_FOREACH(value, &property->values, link) {
		if (value->number < 1 || value->number > VERSIONS_MAX)
			return package_refuse_value(property, value, fault);
		versions |= BIT(value->number - 1);
	}
	if (!(versions & UP_VERSIONS_SUPPORTED))
		return package_refuse_value(property, STAILQ_FIRST(&property->values), fault);
	properties->settings->bnc.versions = versions;
	return 0;
}

static void write_versions(struct h248_message *message, struct h248_command *reply,
			   const struct properties *properties, uint32_t id)
{
	unsigned versions = MAX(properties->settings->bnc.versions, 1);
	int first = __builtin_ffs(versions);
	struct h248_parameter *list = h248_add_property(message, reply, id, first);

	for (int version = first + 1; version <= VERSIONS_MAX; version++)
		if (versions & BIT(version - 1))
			h248_add_number(message, list, version);
}

static const struct package_property properties[] = {
	{ H248_ITEM_OF(H248_THREEGUP_MODE), get, set, .least = H248_UP_TRANSPARENT, .most = H248_UP_SUPPORT },
	{ H248_ITEM_OF(H248_THREEGUP_UPVERSIONS), .least = 1, .most = 2, .read = read_versions,
	  .write = write_versions },
	{ H248_ITEM_OF(H248_THREEGUP_DELERRSDU), get, set, .least = H248_DELERRSDU_YES, .most = H248_DELERRSDU_NA },
	{ H248_ITEM_OF(H248_THREEGUP_INTERFACE), get, set, .least = H248_INTERFACE_RAN, .most = H248_INTERFACE_CN },
	{ H248_ITEM_OF(H248_THREEGUP_INITDIR), get, set, .least = H248_INITDIR_IN, .most = H248_INITDIR_OUT },
	{ 0 },
};

const struct package package_threegup = { H248_PACKAGE_THREEGUP, ON_FRAMED, .properties = properties };
