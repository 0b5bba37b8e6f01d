/* Finds the terminations that a command names. */
#include "immgw/control/selection.h"

#include <stdlib.h>

struct h248_termination termination_id(const struct termination *termination)
{
	if (termination->kind == TERMINATION_TIMESLOT)
		return h248_tdm(termination->number, termination->timeslot);
	return termination_is_ephemeral(termination) ? h248_ephemeral(termination->number) : H248_ROOT;
}

const char *termination_format(const struct termination *termination, char text[H248_NAME_SIZE])
{
	struct h248_termination id = termination_id(termination);

	return h248_termination_format(&id, text);
}

struct termination *selection_find(struct virtual_gateway *gateway, const struct h248_termination *id)
{
	switch (id->kind) {
	case H248_TERMINATION_ROOT:
		return &gateway->root;
	case H248_TERMINATION_EPHEMERAL:
		return virtual_gateway_find_ephemeral(gateway, id->number);
	case H248_TERMINATION_TDM:
		return virtual_gateway_find_timeslot(gateway, id->number, id->timeslot);
	default:
		return NULL;
	}
}

bool selection_matches(const struct h248_termination *pattern, const struct termination *termination)
{
	struct h248_termination id = termination_id(termination);

	return h248_termination_matches(pattern, &id);
}

static void add(struct selection *selection, struct termination *termination)
{
	if (selection->count == selection->size) {
		size_t size = MAX(2 * selection->size, CONTEXT_TERMINATIONS_MAX);
		struct termination **items = reallocarray(selection->items, size, sizeof(*items));

		if (!items) {
			selection->failed = true;
			return;
		}
		selection->items = items;
		selection->size = size;
	}
	selection->items[selection->count++] = termination;
}

static void add_members(struct selection *selection, const struct context *context,
			const struct h248_termination *pattern)
{
	for (size_t place = 0; context && place < CONTEXT_TERMINATIONS_MAX; place++)
		if (context->members[place] && selection_matches(pattern, context->members[place]))
			add(selection, context->members[place]);
}

static void add_unused_circuits(struct selection *selection, const struct virtual_gateway *gateway,
				const struct h248_termination *pattern)
{
	for (size_t i = 0; i < gateway->group_count; i++) {
		for (size_t timeslot = 0; timeslot < SPAN_TIMESLOTS; timeslot++) {
			struct termination *circuit = gateway->groups[i].circuits[timeslot];

			if (circuit && !circuit->context && selection_matches(pattern, circuit))
				add(selection, circuit);
		}
	}
}

static int select_matches(struct selection *selection, const struct virtual_gateway *gateway, uint32_t id,
			  const struct h248_termination *pattern, struct fault *fault)
{
	const struct context *context;

	if (id == H248_CONTEXT_NULL || id == SELECT_ANYWHERE)
		add_unused_circuits(selection, gateway, pattern);
	if (id == H248_CONTEXT_ALL || id == SELECT_ANYWHERE) {
		TAILQ_FOREACH(context, &gateway->context_list, link)
			add_members(selection, context, pattern);
	} else {
		add_members(selection, context_find(gateway, id), pattern);
	}
	if (!selection->count && !selection->failed)
		return fault_set(fault, H248_ERROR_NO_WILDCARD_MATCH, "no termination matches %s",
				 H248_TERMINATION_TEXT(pattern));
	return 0;
}

static bool is_in(const struct termination *termination, uint32_t context)
{
	if (context == H248_CONTEXT_ALL)
		return termination->context;
	return context == SELECT_ANYWHERE || context == context_id(termination->context);
}

static int select_one(struct selection *selection, struct virtual_gateway *gateway, uint32_t context,
		      const struct h248_termination *id, struct fault *fault)
{
	struct termination *termination = selection_find(gateway, id);

	if (!termination)
		return fault_set(fault, H248_ERROR_UNKNOWN_TERMINATION, "there is no termination %s",
				 H248_TERMINATION_TEXT(id));
	if (is_in(termination, context)) {
		add(selection, termination);
		return 0;
	}
	if (!termination->context)
		return fault_set(fault, H248_ERROR_NOT_IN_CONTEXT, "%s is in the null context",
				 H248_TERMINATION_TEXT(id));
	return fault_set(fault, H248_ERROR_NOT_IN_CONTEXT, "%s is in context %u", H248_TERMINATION_TEXT(id),
			 context_id(termination->context));
}

int selection_make(struct selection *selection, struct virtual_gateway *gateway, uint32_t context,
		   const struct h248_termination *pattern, struct fault *fault)
{
	int result = pattern->wildcard ? select_matches(selection, gateway, context, pattern, fault)
				       : select_one(selection, gateway, context, pattern, fault);

	if (selection->failed)
		return fault_set(fault, H248_ERROR_NO_RESOURCES, "no memory to list %s",
				 H248_TERMINATION_TEXT(pattern));
	return result;
}

void selection_free(struct selection *selection)
{
	free(selection->items);
}
