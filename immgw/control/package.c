/* The list of packages, look-ups in it, and what their parameters have in common. */
#include "immgw/control/package.h"

#include "immgw/control/packages/packages.h"

/* In order of their ids. */
const struct package *const packages[] = {
	&package_g,	     &package_root,	   &package_tonegen,
	&package_tonedet,    &package_dg,	   &package_dd,
	&package_cg,	     &package_ct,	   &package_nt,
	&package_nt_of_tdmc, &package_tdmc,	   &package_ctyp,
	&package_an,	     &package_bcp,	   &package_bnct,
	&package_gb,	     &package_bt,	   &package_bcg,
	&package_xcg,	     &package_srvtn,	   &package_xsrvtn,
	&package_int,	     &package_biztn,	   &package_chp,
	&package_threegup,   &package_threegcsd,   &package_threegxcg,
	&package_threegmlc,  &package_threegcsden, &package_threegiptra,
	&package_threegflex, &package_hangterm,	   NULL,
};

static const enum h248_direction directions[] = {
	[ENGINE_EXTERNAL] = H248_DIRECTION_EXTERNAL,
	[ENGINE_INTERNAL] = H248_DIRECTION_INTERNAL,
	[ENGINE_BOTH_WAYS] = H248_DIRECTION_BOTH,
};

const struct package *package_find(uint16_t id, unsigned kinds)
{
	for (const struct package *const *package = packages; *package; package++)
		if ((*package)->id == id && (*package)->on & kinds)
			return *package;
	return NULL;
}

static bool covers(uint16_t first, uint16_t last, uint32_t id)
{
	return H248_ITEM_OF(id) >= first && H248_ITEM_OF(id) <= MAX(first, last);
}

const struct package_property *package_find_property(uint32_t id, unsigned kinds)
{
	const struct package *package = package_find(H248_PACKAGE_OF(id), kinds);

	for (const struct package_property *row = package ? package->properties : NULL; row && row->id; row++)
		if (row->id == H248_ITEM_OF(id))
			return row;
	return NULL;
}

const struct package_event *package_find_event(uint32_t id, unsigned kinds)
{
	const struct package *package = package_find(H248_PACKAGE_OF(id), kinds);

	for (const struct package_event *row = package ? package->events : NULL; row && row->id; row++)
		if (covers(row->id, row->last_id, id))
			return row;
	return NULL;
}

const struct package_signal *package_find_signal(uint32_t id, unsigned kinds)
{
	const struct package *package = package_find(H248_PACKAGE_OF(id), kinds);

	for (const struct package_signal *row = package ? package->signals : NULL; row && row->id; row++)
		if (covers(row->id, row->last_id, id))
			return row;
	return NULL;
}

/* The first of a row's ids that is above `after`, or 0. */
static uint32_t next_in_row(const struct package *package, uint16_t first, uint16_t last, uint32_t after)
{
	uint32_t next = MAX(after + 1, H248_ID((uint32_t)package->id, first));

	return next <= H248_ID((uint32_t)package->id, MAX(first, last)) ? next : 0;
}

uint32_t package_next_event(uint32_t after, unsigned kinds)
{
	uint32_t next;

	for (const struct package *const *package = packages; *package; package++)
		for (const struct package_event *row = (*package)->events; row && row->id; row++)
			if ((*package)->on & kinds && (next = next_in_row(*package, row->id, row->last_id, after)))
				return next;
	return 0;
}

uint32_t package_next_signal(uint32_t after, unsigned kinds)
{
	uint32_t next;

	for (const struct package *const *package = packages; *package; package++)
		for (const struct package_signal *row = (*package)->signals; row && row->id; row++)
			if ((*package)->on & kinds && (next = next_in_row(*package, row->id, row->last_id, after)))
				return next;
	return 0;
}

void package_write_property(struct h248_message *message, struct h248_command *reply,
			    const struct properties *properties, uint32_t id)
{
	const struct package_property *row = package_find_property(id, ON_ROOT | ON_BEARERS);

	if (row->write)
		row->write(message, reply, properties, id);
	else if (row->get)
		h248_add_property(message, reply, id, row->get(properties, row->id));
}

int package_refuse_value(const struct h248_parameter *parameter, const struct h248_value *value, struct fault *fault)
{
	return fault_set(fault, H248_ERROR_UNKNOWN_VALUE, "unsupported value %s of %s",
			 H248_VALUE_TEXT(&parameter->name, value), H248_NAME_TEXT(&parameter->name));
}

int package_read_number(const struct h248_parameters *parameters, uint16_t id, unsigned least, unsigned most,
			unsigned *number, struct fault *fault)
{
	const struct h248_parameter *parameter = h248_parameter_find(parameters, id);
	const struct h248_value *value = parameter ? STAILQ_FIRST(&parameter->values) : NULL;

	if (!value)
		return 0;
	if (value->number < least || value->number > most)
		return package_refuse_value(parameter, value, fault);
	*number = value->number;
	return 0;
}

int package_require(const struct h248_name *owner, const struct h248_parameters *parameters, uint16_t id,
		    struct fault *fault)
{
	if (h248_parameter_find(parameters, id))
		return 0;
	return fault_set(fault, H248_ERROR_MISSING_PARAMETER, "%s lacks its parameter %s", H248_NAME_TEXT(owner),
			 h248_parameter_by_id(owner->item, H248_PARAMETER, id)->name);
}

int package_read_direction(const struct h248_signal *request, uint16_t id, struct signal *signal, struct fault *fault)
{
	unsigned direction = H248_DIRECTION_EXTERNAL;
	int result = package_read_number(&request->parameters, id, H248_DIRECTION_EXTERNAL, H248_DIRECTION_BOTH,
					 &direction, fault);

	for (enum engine_direction ours = ENGINE_EXTERNAL; ours <= ENGINE_BOTH_WAYS; ours++)
		if (directions[ours] == direction)
			signal->direction = ours;
	return result;
}

void package_write_direction(struct h248_message *message, struct h248_signal *reply, uint16_t id,
			     const struct signal *signal)
{
	if (signal->direction != ENGINE_EXTERNAL)
		h248_add_signal_parameter(message, reply, id, directions[signal->direction]);
}
