/*
 * The packages of Q.1950 Annex A. That text is not at hand: the ids are Wireshark's, as far as it has them. The text
 * of the enumerated values, the signal types, and the tones of the last five packages are unconfirmed.
 */
#include "common/h248/packages/tables.h"

/* clang-format off */

const struct h248_package h248_package_bcp = {
	.name = "bcp", .id = H248_PACKAGE_BCP, .version = 1,
	.items = ITEMS(
		PROPERTY("BNCChar", H248_BCP_BNCCHAR, H248_TYPE_ENUMERATION,
			 ONE_OF({ "Aal1", H248_BNC_AAL1 }, { "Aal2", H248_BNC_AAL2 },
				{ "aal1_struct", H248_BNC_AAL1_STRUCTURED }, { "IP/RTP", H248_BNC_IP_RTP },
				{ "TDM", H248_BNC_TDM }))),
};

const struct h248_package h248_package_bnct = {
	.name = "bnct", .alias = "BNCCT", .id = H248_PACKAGE_BNCT, .version = 1,
	.items = ITEMS(
		PROPERTY("BNCCT", H248_BNCT_BNCCT, H248_TYPE_ENUMERATION,
			 ONE_OF({ "Early", H248_CUT_THROUGH_EARLY }, { "Late", H248_CUT_THROUGH_LATE }))),
};

static const struct h248_enumerator bnc_changes[] = {
	{ "Est", H248_BNC_ESTABLISHED },
	{ "Mod", H248_BNC_MODIFIED },
	{ "Cut", H248_BNC_CUT_THROUGH },
	{ "MFail", H248_BNC_MODIFICATION_FAILED },
	{ 0 },
};

const struct h248_package h248_package_gb = {
	.name = "gb", .id = H248_PACKAGE_GB, .version = 1,
	.items = ITEMS(
		EVENT("BNCChange", H248_GB_BNCCHANGE, ITEMS(
			PARAMETER("Type", H248_GB_BNCCHANGE_TYPE, ENUMERATION(bnc_changes), .list = true),
			OBSERVED("Type", H248_GB_BNCCHANGE_TYPE, ENUMERATION(bnc_changes)))),
		SIGNAL("EstBNC", H248_GB_ESTBNC, H248_SIGNAL_BRIEF, NULL),
		SIGNAL("ModBNC", H248_GB_MODBNC, H248_SIGNAL_BRIEF, NULL),
		SIGNAL("RelBNC", H248_GB_RELBNC, H248_SIGNAL_BRIEF, ITEMS(
			PARAMETER("Generalcause", H248_GB_RELBNC_GENERAL, ENUMERATION(h248_general_causes)),
			PARAMETER("Failurecause", H248_GB_RELBNC_FAILURE, H248_TYPE_OCTETS),
			PARAMETER("Reset", H248_GB_RELBNC_RESET, H248_TYPE_BOOLEAN)))),
};

const struct h248_package h248_package_bt = {
	.name = "bt", .id = H248_PACKAGE_BT, .version = 1,
	.items = ITEMS(
		PROPERTY("TunOpt", H248_BT_TUNOPT, H248_TYPE_ENUMERATION,
			 ONE_OF({ "1", H248_TUNNEL_WITH_REPLY }, { "2", H248_TUNNEL_ANY_TIME },
				{ "NO", H248_TUNNEL_NONE })),
		EVENT("TIND", H248_BT_TIND, ITEMS(
			OBSERVED("BIT", H248_BT_INFORMATION, H248_TYPE_OCTETS))),
		SIGNAL("BIT", H248_BT_BIT, H248_SIGNAL_BRIEF, ITEMS(
			PARAMETER("BIT", H248_BT_INFORMATION, H248_TYPE_OCTETS)))),
};

#define TONE(name, id) SIGNAL(name, id, H248_SIGNAL_TIMEOUT, tone_parameters)

static const struct h248_item tone_parameters[] = {
	PARAMETER("btd", H248_TONE_BTD, ENUMERATION(h248_directions)),
	{ 0 },
};

const struct h248_package h248_package_bcg = {
	.name = "bcg", .id = H248_PACKAGE_BCG, .version = 1, .base = &h248_package_tonegen,
	.items = ITEMS(
		TONE("bdt", H248_BCG_BDT), TONE("brt", H248_BCG_BRT), TONE("bbt", H248_BCG_BBT),
		TONE("bct", H248_BCG_BCT), TONE("bsit", H248_BCG_BSIT), TONE("bwt", H248_BCG_BWT),
		TONE("bpt", H248_BCG_BPT), TONE("bcw", H248_BCG_BCW), TONE("bcr", H248_BCG_BCR),
		TONE("bpy", H248_BCG_BPY)),
};

const struct h248_package h248_package_xcg = {
	.name = "xcg", .id = H248_PACKAGE_XCG, .version = 1, .base = &h248_package_tonegen,
	.items = ITEMS(
		TONE("cmft", H248_XCG_CMFT), TONE("roh", H248_XCG_ROH), TONE("nack", H248_XCG_NACK),
		TONE("vac", H248_XCG_VAC), TONE("spec", H248_XCG_SPEC)),
};

const struct h248_package h248_package_srvtn = {
	.name = "srvtn", .id = H248_PACKAGE_SRVTN, .version = 1, .base = &h248_package_tonegen,
	.items = ITEMS(
		TONE("rdt", H248_SRVTN_RDT), TONE("conf", H248_SRVTN_CONF), TONE("ht", H248_SRVTN_HT),
		TONE("mwt", H248_SRVTN_MWT)),
};

const struct h248_package h248_package_xsrvtn = {
	.name = "xsrvtn", .id = H248_PACKAGE_XSRVTN, .version = 1, .base = &h248_package_tonegen,
	.items = ITEMS(
		TONE("xferdt", H248_XSRVTN_XFERDT), TONE("cft", H248_XSRVTN_CFT), TONE("ccst", H248_XSRVTN_CCST),
		TONE("srdt", H248_XSRVTN_SRDT)),
};

const struct h248_package h248_package_int = {
	.name = "int", .id = H248_PACKAGE_INT, .version = 1, .base = &h248_package_tonegen,
	.items = ITEMS(
		TONE("pend", H248_INT_PEND), TONE("int", H248_INT_INT), TONE("rem", H248_INT_REM),
		TONE("tbi", H248_INT_TBI), TONE("intque", H248_INT_INTQUE), TONE("bv", H248_INT_BV)),
};

const struct h248_package h248_package_biztn = {
	.name = "biztn", .id = H248_PACKAGE_BIZTN, .version = 1, .base = &h248_package_tonegen,
	.items = ITEMS(
		TONE("ofque", H248_BIZTN_OFQUE), TONE("erwt", H248_BIZTN_ERWT), TONE("ddt", H248_BIZTN_DDT),
		TONE("idt", H248_BIZTN_IDT)),
};
