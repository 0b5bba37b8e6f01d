/* The cause tables. */
#include "mgcf/call/causes.h"

#define FIRST_FAILURE_STATUS 400
#define LAST_STATUS 699

#define OTHER_CAUSES_STATUS 500
#define OTHER_STATUSES_CAUSE CAUSE_NORMAL_UNSPECIFIED

/* RFC 3398 §7.2.4.1, which has no row for 16, 25 or 44. */
static const uint16_t default_statuses[CAUSE_MAX + 1] = {
	[1] = 404,  [2] = 404,	[3] = 404,  [16] = 480, [17] = 486,  [18] = 408,  [19] = 480,  [20] = 480, [21] = 403,
	[22] = 410, [23] = 410, [25] = 483, [26] = 404, [27] = 502,  [28] = 484,  [29] = 501,  [31] = 480, [34] = 503,
	[38] = 503, [41] = 503, [42] = 503, [44] = 503, [47] = 503,  [55] = 403,  [57] = 403,  [58] = 503, [65] = 488,
	[70] = 488, [79] = 501, [87] = 403, [88] = 503, [102] = 504, [111] = 500, [127] = 500,
};

/* RFC 3398 §8.2.6.1. */
static const uint16_t default_causes[LAST_STATUS + 1] = {
	[400] = 41,  [401] = 21,  [402] = 21,  [403] = 21,  [404] = 1,	 [405] = 63, [406] = 79,
	[407] = 21,  [408] = 102, [410] = 22,  [413] = 127, [414] = 127, [415] = 79, [416] = 127,
	[420] = 127, [421] = 127, [423] = 127, [480] = 18,  [481] = 41,	 [482] = 25, [483] = 25,
	[484] = 28,  [485] = 1,	  [486] = 17,  [500] = 41,  [501] = 79,	 [502] = 38, [503] = 41,
	[504] = 102, [505] = 127, [513] = 127, [600] = 17,  [603] = 21,	 [604] = 1,
};

struct overrides {
	struct config_section section;
	uint16_t rows[LAST_STATUS + 1];
};

struct column {
	const char *name;
	unsigned least, most;
};

static const struct column causes = { "cause", 1, CAUSE_MAX };
static const struct column statuses = { "SIP status", FIRST_FAILURE_STATUS, LAST_STATUS };

static unsigned read_cell(struct slice text, const struct column *column)
{
	uint64_t value;

	return slice_to_unsigned(slice_trim(text), column->most, &value) == 0 && value >= column->least ? value : 0;
}

static void read_rows(struct config_section *section, const struct column *left, const struct column *right)
{
	for (const struct config_entry *entry = section->entries; entry; entry = entry->next) {
		unsigned from = read_cell(slice_of_string(entry->key), left);
		unsigned to = read_cell(slice_of_string(entry->value), right);

		if (from && to)
			container_of(section, struct overrides, section)->rows[from] = (uint16_t)to;
		else
			config_report(section, entry->key, "expected a %s (%u to %u) = a %s (%u to %u)", left->name,
				      left->least, left->most, right->name, right->least, right->most);
	}
}

static void read_cause_rows(struct config_section *section)
{
	read_rows(section, &causes, &statuses);
}

static void read_status_rows(struct config_section *section)
{
	read_rows(section, &statuses, &causes);
}

const struct config_section_type cause_to_status_section = {
	.name = "cause_to_status",
	.help = "Overrides rows of the table from Q.850 cause to SIP status, one a line: `21 = 603`.",
	.size = sizeof(struct overrides),
	.open_keys = true,
	.reloadable = true,
	.check = read_cause_rows,
};

const struct config_section_type status_to_cause_section = {
	.name = "status_to_cause",
	.help = "Overrides rows of the table from SIP status to Q.850 cause, one a line: `480 = 20`.",
	.size = sizeof(struct overrides),
	.open_keys = true,
	.reloadable = true,
	.check = read_status_rows,
};

static unsigned look_up(const struct config_section *section, const uint16_t *defaults, unsigned row, unsigned other)
{
	unsigned configured = container_of(section, struct overrides, section)->rows[row];

	if (configured)
		return configured;
	return defaults[row] ? defaults[row] : other;
}

unsigned cause_to_status(const struct config *config, unsigned cause)
{
	return look_up(config_first(config, &cause_to_status_section), default_statuses, cause <= CAUSE_MAX ? cause : 0,
		       OTHER_CAUSES_STATUS);
}

unsigned status_to_cause(const struct config *config, unsigned status)
{
	return look_up(config_first(config, &status_to_cause_section), default_causes,
		       status <= LAST_STATUS ? status : 0, OTHER_STATUSES_CAUSE);
}

int cause_set_parse(const struct config_value *value, void *field, struct fault *fault)
{
	struct slice rest = slice_of_string(value->text);
	struct cause_set *set = field;

	if (slice_is(rest, "none"))
		return 0;
	do {
		struct slice range = slice_split(&rest, ',');
		unsigned first = read_cell(slice_split(&range, '-'), &causes);
		unsigned last = range.data ? read_cell(range, &causes) : first;

		if (!first || last < first)
			return fault_set(fault, 0, "expected causes from 1 to %d, as in '34, 41-47', or none",
					 CAUSE_MAX);
		while (first <= last)
			set->has[first++] = true;
	} while (rest.data);
	return 0;
}
