/* The packages that describe a bearer: a line, a circuit or an RTP stream. */
#include "common/h248/packages/tables.h"

/* clang-format off */

/* The tags of H.248.1 Annex C that Mn and Mc refer to. They have no text names: these are ours. */
const struct h248_package h248_package_annex_c = {
	.name = "annexc", .id = H248_PACKAGE_ANNEX_C, .version = 1,
	.items = ITEMS(
		PROPERTY("media", H248_ANNEX_C_MEDIA, H248_TYPE_ENUMERATION,
			 ONE_OF({ "audio", 0 }, { "video", 1 }, { "data", 2 })),
		PROPERTY("acodec", H248_ANNEX_C_ACODEC, H248_TYPE_OCTETS),
		PROPERTY("rtppayload", H248_ANNEX_C_RTP_PAYLOAD, H248_TYPE_INTEGER),
		PROPERTY("ptime", H248_ANNEX_C_PTIME, H248_TYPE_INTEGER),
		PROPERTY("bir", H248_ANNEX_C_BIR, H248_TYPE_OCTETS),
		PROPERTY("nsap", H248_ANNEX_C_NSAP, H248_TYPE_OCTETS),
		PROPERTY("ipv4", H248_ANNEX_C_IPV4, H248_TYPE_OCTETS),
		PROPERTY("ipv6", H248_ANNEX_C_IPV6, H248_TYPE_OCTETS),
		PROPERTY("port", H248_ANNEX_C_PORT, H248_TYPE_INTEGER),
		PROPERTY("porttype", H248_ANNEX_C_PORT_TYPE, H248_TYPE_ENUMERATION,
			 ONE_OF({ "tcp", 0 }, { "udp", 1 }, { "sctp", 2 })),
		PROPERTY("tmr", H248_ANNEX_C_TMR, H248_TYPE_OCTETS),
		PROPERTY("usi", H248_ANNEX_C_USI, H248_TYPE_OCTETS)),
};

/* H.248.1 E.9. No profile here has it; it lets the standard's own examples be converted. */
static const struct h248_item hook_parameters[] = {
	PARAMETER("strict", 0x0001, H248_TYPE_ENUMERATION,
		  ONE_OF({ "exact", 0 }, { "state", 1 }, { "failWrong", 2 })),
	OBSERVED("init", 0x0002, H248_TYPE_BOOLEAN),
	{ 0 },
};

const struct h248_package h248_package_al = {
	.name = "al", .id = H248_PACKAGE_AL, .version = 1,
	.items = ITEMS(
		EVENT("on", 0x0004, hook_parameters),
		EVENT("of", 0x0005, hook_parameters),
		EVENT("fl", 0x0006, ITEMS(
			PARAMETER("mindur", 0x0004, H248_TYPE_INTEGER),
			PARAMETER("maxdur", 0x0005, H248_TYPE_INTEGER))),
		SIGNAL("ri", 0x0002, H248_SIGNAL_TIMEOUT, ITEMS(
			PARAMETER("cad", 0x0006, H248_TYPE_INTEGER, .list = true),
			PARAMETER("freq", 0x0007, H248_TYPE_INTEGER)))),
};

/* H.248.1 E.11 */
const struct h248_package h248_package_nt = {
	.name = "nt", .id = H248_PACKAGE_NT, .version = 1,
	.items = ITEMS(
		PROPERTY("jit", H248_NT_JIT, H248_TYPE_INTEGER),
		EVENT("netfail", H248_NT_NETFAIL, ITEMS(
			OBSERVED("cs", H248_NT_NETFAIL_CS, H248_TYPE_STRING))),
		EVENT("qualert", H248_NT_QUALERT, ITEMS(
			PARAMETER("th", H248_NT_QUALERT_TH, H248_TYPE_INTEGER),
			OBSERVED("th", H248_NT_QUALERT_TH, H248_TYPE_INTEGER))),
		STATISTIC("dur", H248_NT_DUR),
		STATISTIC("os", H248_NT_OS),
		STATISTIC("or", H248_NT_OR)),
};

/* H.248.1 E.12 */
const struct h248_package h248_package_rtp = {
	.name = "rtp", .id = H248_PACKAGE_RTP, .version = 1, .base = &h248_package_nt,
	.items = ITEMS(
		EVENT("pltrans", H248_RTP_PLTRANS, ITEMS(
			OBSERVED("rtppltype", H248_RTP_PLTRANS_TYPE, H248_TYPE_STRING, .list = true))),
		STATISTIC("ps", H248_RTP_PS),
		STATISTIC("pr", H248_RTP_PR),
		STATISTIC("pl", H248_RTP_PL),
		STATISTIC("jit", H248_RTP_JIT),
		STATISTIC("delay", H248_RTP_DELAY)),
};

/* H.248.1 E.13 */
const struct h248_package h248_package_tdmc = {
	.name = "tdmc", .id = H248_PACKAGE_TDMC, .version = 1, .base = &h248_package_nt,
	.items = ITEMS(
		PROPERTY("ec", H248_TDMC_EC, H248_TYPE_BOOLEAN),
		PROPERTY("gain", H248_TDMC_GAIN, H248_TYPE_INTEGER)),
};
