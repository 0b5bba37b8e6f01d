/* The packages of TS 29.232 §15. The aliases are the names in its early drafts. */
#include "common/h248/packages/tables.h"

/* clang-format off */

/* §15.1.1 */
static const struct h248_enumerator up_versions[] = {
	{ "1", 1 }, { "2", 2 }, { "3", 3 }, { "4", 4 }, { "5", 5 }, { "6", 6 }, { "7", 7 }, { "8", 8 }, { "9", 9 },
	{ "10", 10 }, { "11", 11 }, { "12", 12 }, { "13", 13 }, { "14", 14 }, { "15", 15 }, { "16", 16 },
	{ 0 },
};

const struct h248_package h248_package_threegup = {
	.name = "threegup", .alias = "3giuup", .id = H248_PACKAGE_THREEGUP, .version = 1,
	.items = ITEMS(
		PROPERTY("mode", H248_THREEGUP_MODE, H248_TYPE_ENUMERATION,
			 ONE_OF({ "Trans", H248_UP_TRANSPARENT }, { "Supp", H248_UP_SUPPORT })),
		PROPERTY("upversions", H248_THREEGUP_UPVERSIONS, ENUMERATION(up_versions), .list = true),
		PROPERTY("delerrsdu", H248_THREEGUP_DELERRSDU, H248_TYPE_ENUMERATION,
			 ONE_OF({ "Yes", H248_DELERRSDU_YES }, { "No", H248_DELERRSDU_NO },
				{ "NA", H248_DELERRSDU_NA })),
		PROPERTY("interface", H248_THREEGUP_INTERFACE, H248_TYPE_ENUMERATION,
			 ONE_OF({ "RAN", H248_INTERFACE_RAN }, { "CN", H248_INTERFACE_CN })),
		PROPERTY("initdir", H248_THREEGUP_INITDIR, H248_TYPE_ENUMERATION,
			 ONE_OF({ "In", H248_INITDIR_IN }, { "Out", H248_INITDIR_OUT }))),
};

/* §15.2.1 */
const struct h248_package h248_package_threegcsd = {
	.name = "threegcsd", .alias = "3gcsd", .id = H248_PACKAGE_THREEGCSD, .version = 1,
	.items = ITEMS(
		PROPERTY("plmnbc", H248_THREEGCSD_PLMNBC, H248_TYPE_OCTETS),
		PROPERTY("gsmchancod", H248_THREEGCSD_GSMCHANCOD, H248_TYPE_OCTETS),
		EVENT("protres", H248_THREEGCSD_PROTRES, ITEMS(
			OBSERVED("result", H248_THREEGCSD_PROTRES_RESULT, H248_TYPE_ENUMERATION,
				 ONE_OF({ "Failure", H248_PROTRES_FAILURE }, { "Success", H248_PROTRES_SUCCESS })),
			OBSERVED("cause", H248_THREEGCSD_PROTRES_CAUSE, H248_TYPE_ENUMERATION,
				 ONE_OF({ "Unsp", 1 }, { "V8V34", 2 })))),
		EVENT("ratechg", H248_THREEGCSD_RATECHG, ITEMS(
			OBSERVED("rate", H248_THREEGCSD_RATECHG_RATE, H248_TYPE_INTEGER))),
		SIGNAL("actprot", H248_THREEGCSD_ACTPROT, H248_SIGNAL_BRIEF, ITEMS(
			PARAMETER("localpeer", H248_THREEGCSD_ACTPROT_LOCALPEER, H248_TYPE_ENUMERATION,
				  ONE_OF({ "Orig", 0 }, { "Term", 1 }))))),
};

/* §15.2.3 */
const struct h248_package h248_package_threegxcg = {
	.name = "threegxcg", .id = H248_PACKAGE_THREEGXCG, .version = 1, .base = &h248_package_xcg,
	.items = ITEMS(
		SIGNAL("cpwt", H248_THREEGXCG_CPWT, H248_SIGNAL_BRIEF, ITEMS(
			PARAMETER("td", H248_THREEGXCG_CPWT_TD, ENUMERATION(h248_directions))))),
};

/* §15.2.4 */
const struct h248_package h248_package_threegmlc = {
	.name = "threegmlc", .id = H248_PACKAGE_THREEGMLC, .version = 1,
	.items = ITEMS(EVENT("mod_link_supp", H248_THREEGMLC_MOD_LINK_SUPP, NULL)),
};

/* §15.2.5 */
const struct h248_package h248_package_threegcsden = {
	.name = "threegcsden", .id = H248_PACKAGE_THREEGCSDEN, .version = 1, .base = &h248_package_threegcsd,
	.items = ITEMS(PROPERTY("bitrate", H248_THREEGCSDEN_BITRATE, H248_TYPE_INTEGER)),
};

/* §15.2.7. The port is "UDport" there, and "UDPport" in table 10.1. */
const struct h248_package h248_package_threegiptra = {
	.name = "threegiptra", .id = H248_PACKAGE_THREEGIPTRA, .version = 1,
	.items = ITEMS(
		PROPERTY("ipv4trans", H248_THREEGIPTRA_IPV4, H248_TYPE_OCTETS, .choosable = true),
		PROPERTY("ipv6trans", H248_THREEGIPTRA_IPV6, H248_TYPE_OCTETS, .choosable = true),
		PROPERTY("UDport", H248_THREEGIPTRA_PORT, H248_TYPE_INTEGER, .choosable = true),
		PROPERTY("UDPport", H248_THREEGIPTRA_PORT, H248_TYPE_INTEGER, .choosable = true)),
};

/* §15.2.8 */
const struct h248_package h248_package_threegflex = {
	.name = "threegflex", .id = H248_PACKAGE_THREEGFLEX, .version = 1, .base = &h248_package_threegxcg,
	.items = ITEMS(
		SIGNAL("ft", H248_THREEGFLEX_FT, H248_SIGNAL_BRIEF, ITEMS(
			PARAMETER("bld", H248_THREEGFLEX_FT_BLD, ENUMERATION(h248_directions)),
			PARAMETER("nob", H248_THREEGFLEX_FT_NOB, H248_TYPE_INTEGER),
			PARAMETER("bi", H248_THREEGFLEX_FT_BI, H248_TYPE_INTEGER),
			PARAMETER("notib", H248_THREEGFLEX_FT_NOTIB, H248_TYPE_INTEGER),
			PARAMETER("td", H248_THREEGFLEX_FT_TD, H248_TYPE_INTEGER),
			PARAMETER("ti", H248_THREEGFLEX_FT_TI, H248_TYPE_INTEGER)))),
};
