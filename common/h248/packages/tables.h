/* The package tables, and the shorthand that they are written in. A new package is a table and a row in package.c. */
#pragma once

#include "common/h248/package.h"

#define ITEMS(...) ((const struct h248_item[]){ __VA_ARGS__, { 0 } })
#define ONE_OF(...) .enumerators = ((const struct h248_enumerator[]){ __VA_ARGS__, { 0 } })
#define ENUMERATION(enumerators_) H248_TYPE_ENUMERATION, .enumerators = (enumerators_)

#define ITEM(kind_, name_, id_, ...)                                                                                   \
	{                                                                                                              \
		.name = (name_), .id = H248_ITEM_OF(id_), .kind = (kind_), __VA_ARGS__                                 \
	}
#define PROPERTY(name_, id_, ...) ITEM(H248_PROPERTY, name_, id_, .type = __VA_ARGS__)
#define STATISTIC(name_, id_) ITEM(H248_STATISTIC, name_, id_, .type = H248_TYPE_DOUBLE)
#define EVENT(name_, id_, parameters_) ITEM(H248_EVENT, name_, id_, .parameters = (parameters_))
#define SIGNAL(name_, id_, type_, parameters_)                                                                         \
	ITEM(H248_SIGNAL, name_, id_, .signal_type = (type_), .parameters = (parameters_))
#define PARAMETER(name_, id_, ...) ITEM(H248_PARAMETER, name_, id_, .type = __VA_ARGS__)
#define OBSERVED(name_, id_, ...) ITEM(H248_OBSERVED_PARAMETER, name_, id_, .type = __VA_ARGS__)

extern const struct h248_enumerator h248_directions[], h248_general_causes[];

/* tones.c */
extern const struct h248_package h248_package_tonegen, h248_package_tonedet, h248_package_dg, h248_package_dd,
	h248_package_cg, h248_package_cd, h248_package_ct, h248_package_an, h248_package_ctyp;

/* general.c */
extern const struct h248_package h248_package_g, h248_package_root, h248_package_chp, h248_package_hangterm;

/* bearers.c */
extern const struct h248_package h248_package_annex_c, h248_package_al, h248_package_nt, h248_package_rtp,
	h248_package_tdmc;

/* q1950.c */
extern const struct h248_package h248_package_bcp, h248_package_bnct, h248_package_gb, h248_package_bt,
	h248_package_bcg, h248_package_xcg, h248_package_srvtn, h248_package_xsrvtn, h248_package_int,
	h248_package_biztn;

/* umts.c */
extern const struct h248_package h248_package_threegup, h248_package_threegcsd, h248_package_threegxcg,
	h248_package_threegmlc, h248_package_threegcsden, h248_package_threegiptra, h248_package_threegflex;
