/* Resolves over- and underspecified media descriptions to those for which resources are reserved. */
#include "immgw/context/reservation.h"

#include "common/media/codec.h"

/* What "$" as a format list stands for, when the far end is not known yet. */
static const struct media_format usual_formats[] = {
	{ .codec = MEDIA_CODEC_AMR, .payload_type = 96, .clock_rate = 8000 },
	{ .codec = MEDIA_CODEC_PCMA, .payload_type = 8, .clock_rate = 8000 },
	{ .codec = MEDIA_CODEC_PCMU, .payload_type = 0, .clock_rate = 8000 },
	{ .codec = MEDIA_CODEC_TELEPHONE_EVENT, .payload_type = 101, .clock_rate = 8000 },
};

/* The descriptions that an end will have: those of its descriptor, or without one, what it had. */
struct end {
	const struct media_description *groups;
	size_t count;
};

static struct end end_of(const struct alternatives *alternatives, bool had, const struct media_description *before)
{
	if (alternatives->present)
		return (struct end){ alternatives->groups, alternatives->count };
	return (struct end){ before, had };
}

static void choose_formats(struct media_description *group, struct end far)
{
	bool known = far.count && far.groups->format_count;
	const struct media_format *formats = known ? far.groups->formats : usual_formats;
	size_t count = known ? far.groups->format_count : ARRAY_SIZE(usual_formats);

	for (size_t i = 0; group->choose_formats && i < count; i++)
		if (!media_find_payload_type(group, formats[i].payload_type) &&
		    media_add_format(group, &formats[i]) < 0)
			break;
	group->choose_formats = false;
}

/* The first speech format of `group` that the far end has too, or NULL. */
static const struct media_format *common_format(const struct media_description *group, struct end far)
{
	for (size_t i = 0; i < group->format_count; i++) {
		const struct media_format *format = &group->formats[i];

		for (size_t other = 0; media_codecs[format->codec].primary && other < far.count; other++)
			if (far.groups[other].transport == group->transport &&
			    media_find_match(&far.groups[other], format))
				return format;
	}
	return NULL;
}

static bool suits(const struct media_description *group, struct end far)
{
	for (size_t other = 0; other < far.count; other++)
		if (group->transport == MEDIA_TRANSPORT_UDPTL && far.groups[other].transport == group->transport)
			return true;
	return common_format(group, far);
}

static void put_suitable_group_first(struct alternatives *alternatives, struct end far)
{
	for (size_t i = 0; i < alternatives->count; i++) {
		struct media_description group = alternatives->groups[i];

		if (suits(&group, far)) {
			memmove(&alternatives->groups[1], &alternatives->groups[0], i * sizeof(group));
			alternatives->groups[0] = group;
			return;
		}
	}
}

static void keep_one_codec(struct media_description *group, struct end far)
{
	const struct media_format *common = common_format(group, far);
	const struct media_format *chosen = common ? common : media_primary_format(group);
	size_t kept = 0;

	for (size_t i = 0; i < group->format_count; i++)
		if (&group->formats[i] == chosen || !media_codecs[group->formats[i].codec].primary)
			group->formats[kept++] = group->formats[i];
	group->format_count = kept;
}

/* A stream has one address and one transport, and in it each payload type has one meaning. */
static bool merge(struct media_description *whole, const struct media_description *group)
{
	struct media_description merged = *whole;

	if (group->transport != whole->transport ||
	    (!group->choose_address && !group->choose_port && !address_equal(&group->address, &whole->address)))
		return false;
	for (size_t i = 0; i < group->format_count; i++) {
		const struct media_format *taken = media_find_payload_type(&merged, group->formats[i].payload_type);

		if (taken ? !media_formats_match(taken, &group->formats[i])
			  : media_add_format(&merged, &group->formats[i]) < 0)
			return false;
	}
	*whole = merged;
	return true;
}

/* Returns whether anything is reserved, in `whole`. */
static bool reserve(struct media_description *whole, struct alternatives *alternatives, struct end far,
		    const struct termination_settings *settings)
{
	size_t offered = settings->reserve_group ? alternatives->count : MIN(alternatives->count, 1);

	for (size_t i = 0; i < alternatives->count; i++)
		choose_formats(&alternatives->groups[i], far);
	put_suitable_group_first(alternatives, far);
	*whole = (struct media_description){ 0 };
	alternatives->count = 0;
	for (size_t i = 0; i < offered; i++) {
		struct media_description *group = &alternatives->groups[i];

		if (!settings->reserve_value)
			keep_one_codec(group, far);
		if (i == 0)
			*whole = *group;
		if (i == 0 || merge(whole, group))
			alternatives->groups[alternatives->count++] = *group;
	}
	return alternatives->count > 0;
}

void reservation_make(struct termination_settings *settings, struct alternatives *local, struct alternatives *remote)
{
	if (local->present)
		settings->has_local = reserve(&settings->local, local,
					      end_of(remote, settings->has_remote, &settings->remote), settings);
	if (remote->present)
		settings->has_remote = reserve(&settings->remote, remote,
					       (struct end){ &settings->local, settings->has_local }, settings);
}
