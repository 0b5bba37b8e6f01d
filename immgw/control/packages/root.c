/* root, the base root package (H.248.1 E.2): the gateway's limits, and the timers of its transactions. */
#include "immgw/context/context.h"
#include "immgw/control/packages/packages.h"

#define TIMER_MS_MIN 10
#define TIMER_MS_MAX 600000
#define PENDINGS_MAX 1000

static unsigned *field_of(struct root_properties *root, uint16_t id)
{
	unsigned *const fields[] = {
		[H248_ITEM_OF(H248_ROOT_MAX_CONTEXTS)] = &root->max_contexts,
		[H248_ITEM_OF(H248_ROOT_MG_EXECUTION_TIME)] = &root->execution_ms,
		[H248_ITEM_OF(H248_ROOT_MGC_EXECUTION_TIME)] = &root->timers.retransmit_ms,
		[H248_ITEM_OF(H248_ROOT_MG_PROVISIONAL_TIMER)] = &root->timers.provisional_ms,
		[H248_ITEM_OF(H248_ROOT_MGC_PROVISIONAL_TIMER)] = &root->timers.pending_wait_ms,
		[H248_ITEM_OF(H248_ROOT_MGC_PENDING_LIMIT)] = &root->timers.peer_pending_limit,
		[H248_ITEM_OF(H248_ROOT_MG_PENDING_LIMIT)] = &root->timers.pending_limit,
	};

	return fields[id];
}

static int64_t get(const struct properties *properties, uint16_t id)
{
	if (id == H248_ITEM_OF(H248_ROOT_MAX_TERMINATIONS))
		return CONTEXT_TERMINATIONS_MAX;
	return *field_of(properties->root, id);
}

static void set(const struct properties *properties, uint16_t id, int64_t value)
{
	struct h248_timers *timers = &properties->root->timers;

	*field_of(properties->root, id) = value;
	timers->retransmit_max_ms = MAX(timers->retransmit_max_ms, timers->retransmit_ms);
}

static const struct package_property properties[] = {
	{ H248_ITEM_OF(H248_ROOT_MAX_CONTEXTS), .get = get },
	{ H248_ITEM_OF(H248_ROOT_MAX_TERMINATIONS), .get = get },
	{ H248_ITEM_OF(H248_ROOT_MG_EXECUTION_TIME), get, set, .least = TIMER_MS_MIN, .most = TIMER_MS_MAX },
	{ H248_ITEM_OF(H248_ROOT_MGC_EXECUTION_TIME), get, set, .least = TIMER_MS_MIN, .most = TIMER_MS_MAX },
	{ H248_ITEM_OF(H248_ROOT_MG_PROVISIONAL_TIMER), get, set, .least = TIMER_MS_MIN, .most = TIMER_MS_MAX },
	{ H248_ITEM_OF(H248_ROOT_MGC_PROVISIONAL_TIMER), get, set, .least = TIMER_MS_MIN, .most = TIMER_MS_MAX },
	{ H248_ITEM_OF(H248_ROOT_MGC_PENDING_LIMIT), get, set, .least = 1, .most = PENDINGS_MAX },
	{ H248_ITEM_OF(H248_ROOT_MG_PENDING_LIMIT), get, set, .least = 1, .most = PENDINGS_MAX },
	{ 0 },
};

const struct package package_root = { H248_PACKAGE_ROOT, ON_ROOT, .properties = properties };
