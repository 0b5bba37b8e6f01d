/* The packages that play and detect tones, digits and announcements. */
#include "common/h248/packages/tables.h"

/* clang-format off */

const struct h248_enumerator h248_directions[] = {
	{ "ext", H248_DIRECTION_EXTERNAL },
	{ "int", H248_DIRECTION_INTERNAL },
	{ "both", H248_DIRECTION_BOTH },
	{ 0 },
};

/* H.248.1 E.3. Here and in dg, btd belongs to version 2 of the package, and is known from Wireshark. */
const struct h248_package h248_package_tonegen = {
	.name = "tonegen", .id = H248_PACKAGE_TONEGEN, .version = 2,
	.items = ITEMS(
		SIGNAL("pt", H248_TONEGEN_PT, H248_SIGNAL_BRIEF, ITEMS(
			PARAMETER("tl", H248_TONEGEN_TL, H248_TYPE_TONE, .list = true),
			PARAMETER("ind", H248_TONEGEN_IND, H248_TYPE_INTEGER),
			PARAMETER("btd", H248_TONEGEN_BTD, ENUMERATION(h248_directions))))),
};

/* H.248.1 E.4 */
const struct h248_package h248_package_tonedet = {
	.name = "tonedet", .id = H248_PACKAGE_TONEDET, .version = 1,
	.items = ITEMS(
		EVENT("std", H248_TONEDET_STD, ITEMS(
			PARAMETER("tl", H248_TONEDET_TL, H248_TYPE_TONE, .list = true),
			OBSERVED("tid", H248_TONEDET_TID, H248_TYPE_TONE))),
		EVENT("etd", H248_TONEDET_ETD, ITEMS(
			PARAMETER("tl", H248_TONEDET_TL, H248_TYPE_TONE, .list = true),
			OBSERVED("tid", H248_TONEDET_TID, H248_TYPE_TONE),
			OBSERVED("dur", H248_TONEDET_DUR, H248_TYPE_INTEGER))),
		EVENT("ltd", H248_TONEDET_LTD, ITEMS(
			PARAMETER("tl", H248_TONEDET_TL, H248_TYPE_TONE, .list = true),
			PARAMETER("dur", H248_TONEDET_DUR, H248_TYPE_INTEGER),
			OBSERVED("tid", H248_TONEDET_TID, H248_TYPE_TONE)))),
};

/* H.248.1 E.5 and E.6 */
#define DTMF_KEYS(KEY) \
	KEY("d0", 0x10), KEY("d1", 0x11), KEY("d2", 0x12), KEY("d3", 0x13), KEY("d4", 0x14), KEY("d5", 0x15), \
	KEY("d6", 0x16), KEY("d7", 0x17), KEY("d8", 0x18), KEY("d9", 0x19), KEY("da", 0x1a), KEY("db", 0x1b), \
	KEY("dc", 0x1c), KEY("dd", 0x1d), KEY("ds", 0x20), KEY("do", 0x21)
#define KEY_SIGNAL(name, id) SIGNAL(name, id, H248_SIGNAL_BRIEF, key_parameters)
#define TONE_EVENT(name, id) EVENT(name, id, NULL)

static const struct h248_item key_parameters[] = {
	PARAMETER("btd", H248_DG_BTD, ENUMERATION(h248_directions)),
	{ 0 },
};

const struct h248_package h248_package_dg = {
	.name = "dg", .id = H248_PACKAGE_DG, .version = 2, .base = &h248_package_tonegen,
	.items = ITEMS(DTMF_KEYS(KEY_SIGNAL)),
};

const struct h248_package h248_package_dd = {
	.name = "dd", .id = H248_PACKAGE_DD, .version = 1, .base = &h248_package_tonedet,
	.items = ITEMS(
		DTMF_KEYS(TONE_EVENT),
		EVENT("ce", H248_DD_CE, ITEMS(
			OBSERVED("ds", 0x0001, H248_TYPE_STRING),
			OBSERVED("Meth", 0x0003, H248_TYPE_ENUMERATION,
				 ONE_OF({ "UM", 1 }, { "PM", 2 }, { "FM", 3 }))))),
};

/* H.248.1 E.7 and E.8 */
#define PROGRESS_TONES(TONE) \
	TONE("dt", H248_CG_DT), TONE("rt", H248_CG_RT), TONE("bt", H248_CG_BT), TONE("ct", H248_CG_CT), \
	TONE("sit", H248_CG_SIT), TONE("wt", H248_CG_WT), TONE("prt", H248_CG_PRT), TONE("cw", H248_CG_CW), \
	TONE("cr", H248_CG_CR)
#define TONE_SIGNAL(name, id) SIGNAL(name, id, H248_SIGNAL_TIMEOUT, NULL)

const struct h248_package h248_package_cg = {
	.name = "cg", .id = H248_PACKAGE_CG, .version = 1, .base = &h248_package_tonegen,
	.items = ITEMS(PROGRESS_TONES(TONE_SIGNAL)),
};

const struct h248_package h248_package_cd = {
	.name = "cd", .id = H248_PACKAGE_CD, .version = 1, .base = &h248_package_tonedet,
	.items = ITEMS(PROGRESS_TONES(TONE_EVENT)),
};

/* H.248.1 E.10 */
const struct h248_package h248_package_ct = {
	.name = "ct", .id = H248_PACKAGE_CT, .version = 1,
	.items = ITEMS(
		SIGNAL("ct", H248_CT_CT, H248_SIGNAL_TIMEOUT, NULL),
		SIGNAL("rsp", H248_CT_RSP, H248_SIGNAL_ON_OFF, NULL),
		EVENT("cmp", H248_CT_CMP, ITEMS(
			OBSERVED("res", H248_CT_CMP_RES, H248_TYPE_ENUMERATION,
				 ONE_OF({ "failure", H248_CONTINUITY_FAILURE },
					{ "success", H248_CONTINUITY_SUCCESS }))))),
};

/* H.248.7. The ids are Wireshark's; the types of the signals and of an, av, spi and sp are unconfirmed. */
const struct h248_package h248_package_an = {
	.name = "an", .id = H248_PACKAGE_AN, .version = 1,
	.items = ITEMS(
		SIGNAL("apf", H248_AN_APF, H248_SIGNAL_TIMEOUT, ITEMS(
			PARAMETER("an", H248_AN_AN, H248_TYPE_ENUMERATION),
			PARAMETER("noc", H248_AN_NOC, H248_TYPE_INTEGER),
			PARAMETER("av", H248_AN_AV, H248_TYPE_STRING),
			PARAMETER("di", H248_AN_APF_DI, ENUMERATION(h248_directions)))),
		SIGNAL("apv", H248_AN_APV, H248_SIGNAL_TIMEOUT, ITEMS(
			PARAMETER("an", H248_AN_AN, H248_TYPE_ENUMERATION),
			PARAMETER("noc", H248_AN_NOC, H248_TYPE_INTEGER),
			PARAMETER("av", H248_AN_AV, H248_TYPE_STRING),
			PARAMETER("num", H248_AN_APV_NUM, H248_TYPE_INTEGER),
			PARAMETER("spi", H248_AN_APV_SPI, H248_TYPE_ENUMERATION),
			PARAMETER("sp", H248_AN_APV_SP, H248_TYPE_STRING),
			PARAMETER("di", H248_AN_APV_DI, ENUMERATION(h248_directions))))),
};

/* H.248.2, as far as Wireshark has it. */
static const struct h248_enumerator discriminating_tones[] = {
	{ "CNG", H248_DTT_CNG }, { "V21flag", H248_DTT_V21_FLAG }, { "XCI", 0x03 }, { "V18txp1", 0x04 },
	{ "V18txp2", 0x05 }, { "BellHi", 0x06 }, { "BellLo", 0x07 }, { "Baudot45", 0x08 }, { "Baudot50", 0x09 },
	{ "Edt", 0x0a }, { "DTMF", 0x0b }, { "Sig", 0x0c }, { "CT", 0x0d }, { "V21hi", 0x0e }, { "V21lo", 0x0f },
	{ "V23hi", 0x10 }, { "V23lo", 0x11 }, { "CI", 0x12 }, { "ANS", H248_DTT_ANS }, { "ANSbar", H248_DTT_ANS_BAR },
	{ "ANSAM", H248_DTT_ANSAM }, { "ANSAMbar", H248_DTT_ANSAM_BAR }, { "CM", 0x17 }, { "CJ", 0x18 },
	{ "JM", 0x19 }, { "ENDOFSIG", 0x1a }, { "V8BIS", 0x1b }, { "CTM", 0x1c },
	{ 0 },
};

const struct h248_package h248_package_ctyp = {
	.name = "ctyp", .id = H248_PACKAGE_CTYP, .version = 1,
	.items = ITEMS(
		EVENT("dtone", H248_CTYP_DTONE, ITEMS(
			OBSERVED("dtt", H248_CTYP_DTONE_DTT, ENUMERATION(discriminating_tones))))),
};
