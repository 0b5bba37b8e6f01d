/* Looking up packages, items and parameters in the tables. */
#include "common/h248/package.h"

#include "common/base/macros.h"
#include "common/h248/packages/tables.h"
#include "common/h248/text/characters.h"

#define FIRST_TONE 0x10 /* lower item ids are not tones */

/* Those that calls use most come first. */
static const struct h248_package *const packages[] = {
	&h248_package_tdmc,	   &h248_package_g,	    &h248_package_dd,	       &h248_package_threegup,
	&h248_package_annex_c,	   &h248_package_gb,	    &h248_package_bt,	       &h248_package_bcp,
	&h248_package_hangterm,	   &h248_package_dg,	    &h248_package_cg,	       &h248_package_bcg,
	&h248_package_an,	   &h248_package_ct,	    &h248_package_nt,	       &h248_package_ctyp,
	&h248_package_bnct,	   &h248_package_threegmlc, &h248_package_threegiptra, &h248_package_root,
	&h248_package_chp,	   &h248_package_rtp,	    &h248_package_tonegen,     &h248_package_tonedet,
	&h248_package_xcg,	   &h248_package_srvtn,	    &h248_package_xsrvtn,      &h248_package_int,
	&h248_package_biztn,	   &h248_package_threegxcg, &h248_package_threegflex,  &h248_package_threegcsd,
	&h248_package_threegcsden, &h248_package_cd,	    &h248_package_al,
};

/* From tone id FIRST_TONE on (H.248.1 E.5.3). */
static const char keys[] = "0123456789ABCD  *#";

const struct h248_package *h248_package_by_id(uint16_t id)
{
	for (size_t i = 0; i < ARRAY_SIZE(packages); i++)
		if (packages[i]->id == id)
			return packages[i];
	return NULL;
}

const struct h248_package *h248_package_by_name(struct slice name)
{
	for (size_t i = 0; i < ARRAY_SIZE(packages); i++)
		if (h248_word_is(name, packages[i]->name) ||
		    (packages[i]->alias && h248_word_is(name, packages[i]->alias)))
			return packages[i];
	return NULL;
}

static const struct h248_item *find_id(const struct h248_item *item, enum h248_item_kind kind, uint16_t id)
{
	for (; item && item->name; item++)
		if (item->id == id && item->kind == kind)
			return item;
	return NULL;
}

static const struct h248_item *find_name(const struct h248_item *item, enum h248_item_kind kind, struct slice name)
{
	for (; item && item->name; item++)
		if (item->kind == kind && h248_word_is(name, item->name))
			return item;
	return NULL;
}

const struct h248_item *h248_item_by_id(const struct h248_package *package, enum h248_item_kind kind, uint16_t id)
{
	const struct h248_item *item = NULL;

	for (; package && !item; package = package->base)
		item = find_id(package->items, kind, id);
	return item;
}

const struct h248_item *h248_item_by_name(const struct h248_package *package, enum h248_item_kind kind,
					  struct slice name)
{
	const struct h248_item *item = NULL;

	for (; package && !item; package = package->base)
		item = find_name(package->items, kind, name);
	return item;
}

const struct h248_item *h248_parameter_by_id(const struct h248_item *owner, enum h248_item_kind kind, uint16_t id)
{
	return owner ? find_id(owner->parameters, kind, id) : NULL;
}

const struct h248_item *h248_parameter_by_name(const struct h248_item *owner, enum h248_item_kind kind,
					       struct slice name)
{
	return owner ? find_name(owner->parameters, kind, name) : NULL;
}

static bool extends(const struct h248_package *package, const struct h248_package *base)
{
	while (package && package != base)
		package = package->base;
	return package;
}

/* By name if there is one, otherwise by id. */
static const struct h248_item *find_tone(const struct h248_package *package, int64_t id, struct slice name)
{
	for (size_t i = 0; i < ARRAY_SIZE(packages); i++) {
		if (!extends(package, packages[i]) && (package->base || packages[i]->base != package))
			continue;
		for (const struct h248_item *item = packages[i]->items; item->name; item++)
			if (item->id >= FIRST_TONE && (name.length ? h248_word_is(name, item->name) : item->id == id))
				return item;
	}
	return NULL;
}

const struct h248_item *h248_tone_by_id(const struct h248_package *package, int64_t id)
{
	return find_tone(package, id, slice_of(NULL, 0));
}

const struct h248_item *h248_tone_by_name(const struct h248_package *package, struct slice name)
{
	return find_tone(package, -1, name);
}

int h248_tone_of_digit(char digit)
{
	const char *key = digit && digit != ' ' ? strchr(keys, digit) : NULL;

	return key ? FIRST_TONE + (int)(key - keys) : -1;
}

int h248_digit_of_tone(int64_t tone)
{
	if (tone < FIRST_TONE || tone >= FIRST_TONE + (int64_t)strlen(keys) || keys[tone - FIRST_TONE] == ' ')
		return -1;
	return keys[tone - FIRST_TONE];
}
