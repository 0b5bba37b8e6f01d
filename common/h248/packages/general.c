/* The packages that concern any termination, or the gateway as a whole. */
#include "common/h248/packages/tables.h"

/* clang-format off */

/* H.248.1 E.1. RID and PI belong to version 2 of the package, and are known from Wireshark. */
const struct h248_enumerator h248_general_causes[] = {
	{ "NR", H248_CAUSE_NORMAL_RELEASE },
	{ "UR", H248_CAUSE_UNAVAILABLE_RESOURCES },
	{ "FT", H248_CAUSE_FAILURE_TEMPORARY },
	{ "FP", H248_CAUSE_FAILURE_PERMANENT },
	{ "IW", H248_CAUSE_INTERWORKING },
	{ "UN", H248_CAUSE_UNSUPPORTED },
	{ 0 },
};

static const struct h248_enumerator termination_methods[] = {
	{ "TO", H248_METH_TIMED_OUT },
	{ "EV", H248_METH_EVENT },
	{ "SD", H248_METH_NEW_SIGNALS },
	{ "NC", H248_METH_NOT_COMPLETED },
	{ "PI", H248_METH_ITERATION },
	{ 0 },
};

const struct h248_package h248_package_g = {
	.name = "g", .id = H248_PACKAGE_G, .version = 2,
	.items = ITEMS(
		EVENT("cause", H248_G_CAUSE, ITEMS(
			OBSERVED("Generalcause", H248_G_CAUSE_GENERAL, ENUMERATION(h248_general_causes)),
			OBSERVED("Failurecause", H248_G_CAUSE_FAILURE, H248_TYPE_OCTETS))),
		EVENT("sc", H248_G_SC, ITEMS(
			OBSERVED("SigID", H248_G_SC_SIGID, H248_TYPE_SIGNAL_NAME),
			OBSERVED("Meth", H248_G_SC_METH, ENUMERATION(termination_methods)),
			OBSERVED("SLID", H248_G_SC_SLID, H248_TYPE_INTEGER),
			OBSERVED("RID", H248_G_SC_RID, H248_TYPE_INTEGER)))),
};

/* H.248.1 E.2 */
#define ROOT_PROPERTY(name, id, ...) PROPERTY(name, id, __VA_ARGS__, .termination_state = true)

const struct h248_package h248_package_root = {
	.name = "root", .id = H248_PACKAGE_ROOT, .version = 2,
	.items = ITEMS(
		ROOT_PROPERTY("maxNumberOfContexts", H248_ROOT_MAX_CONTEXTS, H248_TYPE_DOUBLE, .read_only = true),
		ROOT_PROPERTY("maxTerminationsPerContext", H248_ROOT_MAX_TERMINATIONS, H248_TYPE_INTEGER,
			      .read_only = true),
		ROOT_PROPERTY("normalMGExecutionTime", H248_ROOT_MG_EXECUTION_TIME, H248_TYPE_INTEGER),
		ROOT_PROPERTY("normalMGCExecutionTime", H248_ROOT_MGC_EXECUTION_TIME, H248_TYPE_INTEGER),
		ROOT_PROPERTY("MGProvisionalResponseTimerValue", H248_ROOT_MG_PROVISIONAL_TIMER, H248_TYPE_INTEGER),
		ROOT_PROPERTY("MGCProvisionalResponseTimerValue", H248_ROOT_MGC_PROVISIONAL_TIMER, H248_TYPE_INTEGER),
		ROOT_PROPERTY("MGCOriginatedPendingLimit", H248_ROOT_MGC_PENDING_LIMIT, H248_TYPE_INTEGER),
		ROOT_PROPERTY("MGOriginatedPendingLimit", H248_ROOT_MG_PENDING_LIMIT, H248_TYPE_INTEGER)),
};

/* H.248.10, as Wireshark has it. */
const struct h248_package h248_package_chp = {
	.name = "chp", .id = H248_PACKAGE_CHP, .version = 1,
	.items = ITEMS(
		EVENT("mgcon", H248_CHP_MGCON, ITEMS(
			OBSERVED("reduction", H248_CHP_MGCON_REDUCTION, H248_TYPE_INTEGER)))),
};

/* H.248.36, as Wireshark has it. The id and the type of timerx are unconfirmed. */
const struct h248_package h248_package_hangterm = {
	.name = "hangterm", .id = H248_PACKAGE_HANGTERM, .version = 1,
	.items = ITEMS(
		EVENT("thb", H248_HANGTERM_THB, ITEMS(
			PARAMETER("timerx", H248_HANGTERM_THB_TIMERX, H248_TYPE_INTEGER)))),
};
