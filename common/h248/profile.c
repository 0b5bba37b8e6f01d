/* The profile tables. */
#include "common/h248/profile.h"

#include <strings.h>

#define PACKAGES(array) .packages = (array), .package_count = ARRAY_SIZE(array)
#define REASON(code) BIT((code)-H248_REASON_SERVICE_RESTORED)
#define MODEM_AND_MUX_FAILURES (REASON(911) | REASON(912))

/* §12 of both specifications leaves out event buffering, digit maps and statistics. */
#define DESCRIPTORS                                                                                                    \
	(BIT(H248_DESCRIPTOR_MEDIA) | BIT(H248_DESCRIPTOR_EVENTS) | BIT(H248_DESCRIPTOR_SIGNALS) |                     \
	 BIT(H248_DESCRIPTOR_OBSERVED_EVENTS) | BIT(H248_DESCRIPTOR_PACKAGES) | BIT(H248_DESCRIPTOR_AUDIT) |           \
	 BIT(H248_DESCRIPTOR_SERVICES) | BIT(H248_DESCRIPTOR_ERROR))

/* clang-format off */

/* TS 29.332 §17.2, and TS 29.232 §13 and §15. Mn has the prepaid tone of threegxcg by note 4 of table 17.1. */
#define BEARER_PACKAGES \
	{ H248_PACKAGE_BCP, 1 }, { H248_PACKAGE_BNCT, 1 }, { H248_PACKAGE_GB, 1 }, { H248_PACKAGE_BT, 1 }, \
	{ H248_PACKAGE_BCG, 1 }, { H248_PACKAGE_XCG, 1 }, { H248_PACKAGE_SRVTN, 1 }, { H248_PACKAGE_XSRVTN, 1 }, \
	{ H248_PACKAGE_INT, 1 }, { H248_PACKAGE_BIZTN, 1 }, { H248_PACKAGE_THREEGUP, 1 }, \
	{ H248_PACKAGE_THREEGMLC, 1 }, { H248_PACKAGE_THREEGXCG, 1 }

/* TS 29.332 §13, and two that it lacks: nt reports that RTP has stopped, and ctyp a fax or a modem. */
static const struct h248_profile_package mn_packages[] = {
	{ H248_PACKAGE_G, 2 }, { H248_PACKAGE_ROOT, 1 }, { H248_PACKAGE_TONEGEN, 1 }, { H248_PACKAGE_TONEDET, 1 },
	{ H248_PACKAGE_DG, 1 }, { H248_PACKAGE_DD, 1 }, { H248_PACKAGE_CG, 1 }, { H248_PACKAGE_AN, 1 },
	{ H248_PACKAGE_TDMC, 1 }, { H248_PACKAGE_CHP, 1 }, { H248_PACKAGE_CT, 1 }, { H248_PACKAGE_NT, 1 },
	{ H248_PACKAGE_CTYP, 1 },
	BEARER_PACKAGES,
};

/* TS 29.232 §14 and §15. tonegen and tonedet are for extension only, and are not published. */
#define MC_PACKAGES \
	{ H248_PACKAGE_G, 1 }, { H248_PACKAGE_DG, 1 }, { H248_PACKAGE_DD, 1 }, { H248_PACKAGE_AN, 1 }, \
	{ H248_PACKAGE_TDMC, 1 }, { H248_PACKAGE_CHP, 1 }, { H248_PACKAGE_CT, 1 }, { H248_PACKAGE_CTYP, 1 }, \
	{ H248_PACKAGE_HANGTERM, 1 }, { H248_PACKAGE_THREEGIPTRA, 1 }, { H248_PACKAGE_THREEGFLEX, 1 }, \
	{ H248_PACKAGE_THREEGCSD, 1 }, { H248_PACKAGE_THREEGCSDEN, 1 }, BEARER_PACKAGES

static const struct h248_profile_package mc1_packages[] = { { H248_PACKAGE_ROOT, 1 }, MC_PACKAGES };
static const struct h248_profile_package mc3_packages[] = { { H248_PACKAGE_ROOT, 2 }, MC_PACKAGES };

/* clang-format on */

/* TS 29.232 §14: there is no long tone detection, and tdmc has nothing of nt. */
static const struct h248_profile_item mc_excluded[] = {
	{ H248_EVENT, H248_DD_LTD },
	{ H248_PROPERTY, H248_ID(H248_PACKAGE_TDMC, H248_ITEM_OF(H248_NT_JIT)) },
	{ H248_EVENT, H248_ID(H248_PACKAGE_TDMC, H248_ITEM_OF(H248_NT_NETFAIL)) },
	{ H248_EVENT, H248_ID(H248_PACKAGE_TDMC, H248_ITEM_OF(H248_NT_QUALERT)) },
};

const struct h248_profile h248_profile_mn = {
	.key = "mn",
	.name = "threegimscsiw/1",
	.lowest_version = 1,
	.highest_version = 2,
	.descriptors = DESCRIPTORS,
	.features = H248_FEATURE_LOOPBACK | H248_FEATURE_TEST_STATE | H248_FEATURE_NOTIFY_ERROR |
		    H248_FEATURE_SEVERAL_WILDCARDS | H248_FEATURE_WILDCARD_REPLIES | H248_FEATURE_MG_FAILOVER |
		    H248_FEATURE_PRIORITY | H248_FEATURE_CONTEXT_AUDIT | H248_FEATURE_IDLE_CHANGES |
		    H248_FEATURE_COMBINED_ROOT_CHANGE | H248_FEATURE_PLAY_TONE | H248_FEATURE_BOTH_DIRECTIONS |
		    H248_FEATURE_SOME_DIGITS | H248_FEATURE_WHOLE_REPLIES,
	PACKAGES(mn_packages),
};

/* TS 29.232 §12 and §14.2 leave out every optional feature. */
const struct h248_profile h248_profile_mc1 = {
	.key = "mc",
	.name = "threegbicsn/1",
	.lowest_version = 1,
	.highest_version = 2,
	.descriptors = DESCRIPTORS,
	PACKAGES(mc1_packages),
	.excluded = mc_excluded,
	.excluded_count = ARRAY_SIZE(mc_excluded),
	.excluded_reasons = MODEM_AND_MUX_FAILURES,
};

/* Its ServiceChanges are those of C.8.8, in either direction. */
const struct h248_profile h248_profile_mc3 = {
	.key = "mc",
	.name = "threegbicsn/3",
	.lowest_version = 1,
	.highest_version = 2,
	.descriptors = DESCRIPTORS,
	.features = H248_FEATURE_HEARTBEAT,
	PACKAGES(mc3_packages),
	.excluded = mc_excluded,
	.excluded_count = ARRAY_SIZE(mc_excluded),
	.excluded_methods = BIT(H248_METHOD_FAILOVER),
	.excluded_reasons = MODEM_AND_MUX_FAILURES | REASON(918) | REASON(919) | REASON(920),
	.gateway_reasons = REASON(908) | REASON(909) | REASON(910) | REASON(913) | REASON(914),
	.earlier = &h248_profile_mc1,
};

static const struct h248_profile *const profiles[] = { &h248_profile_mn, &h248_profile_mc3, &h248_profile_mc1 };

const struct h248_profile *h248_profile_by_key(const char *key)
{
	for (size_t i = 0; i < ARRAY_SIZE(profiles); i++)
		if (strcasecmp(key, profiles[i]->key) == 0)
			return profiles[i];
	return NULL;
}

const struct h248_profile *h248_profile_by_name(struct slice name)
{
	for (size_t i = 0; i < ARRAY_SIZE(profiles); i++)
		if (slice_is(name, profiles[i]->name))
			return profiles[i];
	return NULL;
}

bool h248_reason_in(unsigned reasons, unsigned reason)
{
	return reason - H248_REASON_SERVICE_RESTORED < sizeof(reasons) * 8 && reasons & REASON(reason);
}

bool h248_profile_has_package(const struct h248_profile *profile, uint16_t id)
{
	for (size_t i = 0; i < profile->package_count; i++)
		if (profile->packages[i].id == id)
			return true;
	return false;
}

bool h248_profile_has_item(const struct h248_profile *profile, enum h248_item_kind kind, uint32_t id)
{
	for (size_t i = 0; i < profile->excluded_count; i++)
		if (profile->excluded[i].kind == kind && profile->excluded[i].id == id)
			return false;
	return h248_profile_has_package(profile, H248_PACKAGE_OF(id));
}

const struct h248_profile *h248_profile_version_named(const struct h248_profile *profile, struct slice name)
{
	while (profile && !slice_is(name, profile->name))
		profile = profile->earlier;
	return profile;
}
