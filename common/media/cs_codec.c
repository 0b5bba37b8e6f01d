/* CS codecs: their octets, their AMR configurations, and their likeness to SDP's formats. */
#include "common/media/cs_codec.h"

#include "common/media/codec.h"

#include <errno.h>

/* The third octet of an AMR configuration. That a limit of 0 stands for 8 is unconfirmed. */
#define AMR_MAY_OPTIMISE 0x08
#define AMR_LIMIT_MASK 0x07
#define AMR_ALL_MODES 0xff
#define AMR_PREFERRED_MODES 0x95 /* configuration 1 of TS 28.062 */

/* AMR-WB has a code in place of sets: twice the row here, plus one if any row will do. Unconfirmed. */
#define AMR_WB_CODE_MASK 0x0f
static const uint16_t amr_wb_sets[] = { 0x007, 0x017, 0x107 };

/* The first row of a codec is the one that we send. */
static const struct kind {
	uint8_t organisation, type;
	enum media_codec codec;
	uint8_t mode_change_period;
} kinds[] = {
	{ CS_CODEC_ITU, CS_CODEC_G711_A, MEDIA_CODEC_PCMA, 0 },
	{ CS_CODEC_ITU, CS_CODEC_G711_MU, MEDIA_CODEC_PCMU, 0 },
	{ CS_CODEC_ETSI, CS_CODEC_UMTS_AMR_2, MEDIA_CODEC_AMR, 0 },
	{ CS_CODEC_ETSI, CS_CODEC_UMTS_AMR, MEDIA_CODEC_AMR, 0 },
	{ CS_CODEC_ETSI, CS_CODEC_FR_AMR, MEDIA_CODEC_AMR, 2 },
	{ CS_CODEC_ETSI, CS_CODEC_HR_AMR, MEDIA_CODEC_AMR, 2 },
	{ CS_CODEC_ETSI, CS_CODEC_OHR_AMR, MEDIA_CODEC_AMR, 2 },
	{ CS_CODEC_ETSI, CS_CODEC_UMTS_AMR_WB, MEDIA_CODEC_AMR_WB, 0 },
	{ CS_CODEC_ETSI, CS_CODEC_FR_AMR_WB, MEDIA_CODEC_AMR_WB, 2 },
	{ CS_CODEC_ETSI, CS_CODEC_OFR_AMR_WB, MEDIA_CODEC_AMR_WB, 2 },
	{ CS_CODEC_ETSI, CS_CODEC_OHR_AMR_WB, MEDIA_CODEC_AMR_WB, 2 },
};

/* What a codec allows. Where it may not be optimised, only `active` counts. */
struct modes {
	const struct kind *kind;
	unsigned active, supported, limit;
	bool may_optimise;
};

int cs_codec_decode(struct cs_codec *codec, struct slice octets)
{
	struct reader reader = reader_of(octets);

	*codec = (struct cs_codec){ 0 };
	codec->organisation = reader_u8(&reader);
	codec->type = reader_u8(&reader);
	while (reader_left(&reader) && codec->configuration_length < CS_CODEC_CONFIGURATION_MAX)
		codec->configuration[codec->configuration_length++] = reader_u8(&reader);
	return reader.failed || reader_left(&reader) ? -EINVAL : 0;
}

static struct slice configuration_of(const struct cs_codec *codec)
{
	return slice_of(codec->configuration, codec->configuration_length);
}

void cs_codec_encode(struct writer *writer, const struct cs_codec *codec)
{
	writer_u8(writer, codec->organisation);
	writer_u8(writer, codec->type);
	writer_slice(writer, configuration_of(codec));
}

bool cs_codec_equal(const struct cs_codec *a, const struct cs_codec *b)
{
	return a->organisation == b->organisation && a->type == b->type &&
	       slice_equal(configuration_of(a), configuration_of(b));
}

static unsigned count_of(unsigned modes)
{
	return (unsigned)__builtin_popcount(modes);
}

/* Each octet may be left out. With none at all, the sender has no wishes. */
static void read_amr(struct modes *modes, struct reader configuration)
{
	bool is_absent = !reader_left(&configuration);
	uint8_t last;

	modes->active = is_absent ? AMR_PREFERRED_MODES : reader_u8(&configuration);
	modes->supported = is_absent ? AMR_ALL_MODES : modes->active | reader_u8(&configuration);
	last = reader_u8(&configuration);
	modes->may_optimise = is_absent || last & AMR_MAY_OPTIMISE;
	modes->limit = last & AMR_LIMIT_MASK ? last & AMR_LIMIT_MASK : count_of(AMR_ALL_MODES);
}

static void read_amr_wb(struct modes *modes, struct reader configuration)
{
	unsigned code = reader_u8(&configuration) & AMR_WB_CODE_MASK;

	modes->active = code / 2 < ARRAY_SIZE(amr_wb_sets) ? amr_wb_sets[code / 2] : 0;
	modes->may_optimise = code % 2;
	for (size_t i = 0; i < ARRAY_SIZE(amr_wb_sets); i++)
		modes->supported |= amr_wb_sets[i];
	modes->limit = count_of(modes->supported);
}

static int read_modes(struct modes *modes, const struct cs_codec *codec)
{
	*modes = (struct modes){ 0 };
	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
		if (kinds[i].organisation == codec->organisation && kinds[i].type == codec->type)
			modes->kind = &kinds[i];
	if (!modes->kind)
		return -ENOTSUP;
	if (modes->kind->codec == MEDIA_CODEC_AMR)
		read_amr(modes, reader_of(configuration_of(codec)));
	else if (modes->kind->codec == MEDIA_CODEC_AMR_WB)
		read_amr_wb(modes, reader_of(configuration_of(codec)));
	return media_codecs[modes->kind->codec].mode_count && !modes->active ? -ENOTSUP : 0;
}

/* `set` is the only one allowed, or 0 for any. */
static int make(struct cs_codec *codec, const struct kind *kind, unsigned set)
{
	struct writer configuration = writer_of(codec->configuration, sizeof(codec->configuration));

	*codec = (struct cs_codec){ .organisation = kind->organisation, .type = kind->type };
	if (kind->codec == MEDIA_CODEC_AMR) {
		writer_u8(&configuration, (uint8_t)(set ? set : AMR_PREFERRED_MODES));
		writer_u8(&configuration, (uint8_t)(set ? set : AMR_ALL_MODES));
		writer_u8(&configuration, (uint8_t)(set ? count_of(set) & AMR_LIMIT_MASK : AMR_MAY_OPTIMISE));
	} else if (kind->codec == MEDIA_CODEC_AMR_WB) {
		size_t row = 0;

		while (set && row < ARRAY_SIZE(amr_wb_sets) && amr_wb_sets[row] != set)
			row++;
		if (row == ARRAY_SIZE(amr_wb_sets))
			return -ENOTSUP;
		writer_u8(&configuration, (uint8_t)(2 * row + !set));
	}
	codec->configuration_length = (uint8_t)configuration.length;
	return 0;
}

int cs_codec_to_format(struct media_format *format, const struct cs_codec *codec)
{
	struct modes modes;

	if (read_modes(&modes, codec) < 0)
		return -ENOTSUP;
	*format = (struct media_format){
		.codec = modes.kind->codec,
		.clock_rate = media_codecs[modes.kind->codec].clock_rate,
		.amr = { .mode_set = (uint16_t)modes.active, .mode_change_period = modes.kind->mode_change_period },
	};
	return 0;
}

int cs_codec_from_format(struct cs_codec *codec, const struct media_format *format)
{
	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
		if (kinds[i].codec == format->codec)
			return make(codec, &kinds[i], format->amr.mode_set);
	return -ENOTSUP;
}

static bool allows(const struct modes *modes, unsigned set)
{
	return set == modes->active ||
	       (modes->may_optimise && set && !(set & ~modes->supported) && count_of(set) <= modes->limit);
}

/* Drops modes from the second lowest up: the lowest is the last resort of a bad link, and the highest sound best. */
static unsigned thin_out(unsigned set, unsigned limit)
{
	while (count_of(set) > limit) {
		unsigned upper = set & (set - 1);

		set ^= upper & -upper;
	}
	return set;
}

bool cs_codec_intersect(struct cs_codec *common, const struct cs_codec *offered, const struct cs_codec *own)
{
	struct modes theirs, ours;

	if (read_modes(&theirs, offered) < 0 || read_modes(&ours, own) < 0 || theirs.kind->codec != ours.kind->codec)
		return false;

	unsigned sets[] = { theirs.active, ours.active,
			    thin_out(theirs.supported & ours.supported, MIN(theirs.limit, ours.limit)) };

	for (size_t i = 0; i < ARRAY_SIZE(sets); i++)
		if (allows(&theirs, sets[i]) && allows(&ours, sets[i]))
			return make(common, theirs.kind, sets[i]) == 0;
	return false;
}

bool cs_codec_matches_format(const struct cs_codec *codec, const struct media_format *format)
{
	unsigned all_modes = (unsigned)BIT(media_codecs[format->codec].mode_count) - 1;
	struct modes modes;

	return read_modes(&modes, codec) == 0 && modes.kind->codec == format->codec &&
	       modes.active == (format->amr.mode_set ? format->amr.mode_set : all_modes);
}

static int parse_modes(struct media_format *format, struct slice text)
{
	struct slice list = slice_trim(slice_split(&text, ')'));
	unsigned count = media_codecs[format->codec].mode_count;
	uint64_t mode;

	if (!count || !text.data || slice_trim(text).length)
		return -EINVAL;
	do {
		if (slice_to_unsigned(slice_split(&list, ' '), count - 1, &mode) < 0)
			return -EINVAL;
		format->amr.mode_set |= BIT(mode);
		list = slice_trim(list);
	} while (list.length);
	return 0;
}

int cs_codec_parse(struct cs_codec *codec, struct slice text, struct fault *fault)
{
	int found = media_codec_find(slice_trim(slice_split(&text, '(')));
	struct media_format format = { .codec = (enum media_codec)MAX(found, 0) };

	if (found >= 0 && (!text.data || parse_modes(&format, text) == 0) && cs_codec_from_format(codec, &format) == 0)
		return 0;
	return fault_set(fault, 0,
			 "expected PCMA, PCMU, AMR or AMR-WB; AMR with modes, as in AMR(0 2 4 7); or AMR-WB(0 1 2), "
			 "AMR-WB(0 1 2 4) or AMR-WB(0 1 2 8)");
}

int cs_codec_parse_config_list(const struct config_value *value, void *field, struct fault *fault)
{
	struct slice rest = slice_of_string(value->text);
	struct cs_codec_list *list = field;

	list->count = 0;
	do {
		if (list->count == CS_CODEC_LIST_MAX)
			return fault_set(fault, 0, "expected at most %d codecs", CS_CODEC_LIST_MAX);
		if (cs_codec_parse(&list->items[list->count++], slice_split(&rest, ','), fault) < 0)
			return -EINVAL;
	} while (rest.data);
	return 0;
}

struct cs_codec_text cs_codec_text(const struct cs_codec *codec)
{
	struct cs_codec_text result;
	struct writer writer = writer_of(result.text, sizeof(result.text));
	struct modes modes;

	if (read_modes(&modes, codec) < 0) {
		writer_printf(&writer, "%02x%02x", codec->organisation, codec->type);
		for (size_t i = 0; i < codec->configuration_length; i++)
			writer_printf(&writer, "%02x", codec->configuration[i]);
	} else {
		writer_string(&writer, media_codecs[modes.kind->codec].name);
		for (unsigned mode = 0, count = 0; modes.active >> mode; mode++)
			if (modes.active & BIT(mode))
				writer_printf(&writer, "%c%u", count++ ? ' ' : '(', mode);
		writer_string(&writer, modes.active ? ")" : "");
	}
	writer_text(&writer);
	return result;
}
