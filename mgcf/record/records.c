/* Call records, as JSON Lines or CSV. Both have the same fields, in the order of one table. */
#include "common/base/counter.h"
#include "common/base/log.h"
#include "mgcf/record/private.h"

#include <errno.h>
#include <stdlib.h>

/* It rises when a field is removed or changes its meaning, or CSV gets another column. */
#define FORMAT_VERSION 1

#define RECORD_MAX 8192

COUNTER(call_records, "Call records that were made");
COUNTER(call_records_dropped, "Call records that were lost because too many waited for the disk");
ALARM(call_records_failing, ALARM_MINOR, "call records cannot be written");

enum format { JSON_LINES, CSV };

struct records_config {
	struct config_section section;
	const char *file;
	enum format format;
};

static const struct config_key keys[] = {
	{ "file", config_parse_path, offsetof(struct records_config, file),
	  .help = "Gets a line for every call attempt. Without it there are no records." },
	{ "format", config_parse_choice, offsetof(struct records_config, format), .fallback = "json",
	  .choices = (const char *const[]){ "json", "csv", NULL }, .help = "JSON Lines, or CSV with a heading." },
	{ 0 },
};

const struct config_section_type records_section = {
	.name = "records",
	.help = "Call records.",
	.size = sizeof(struct records_config),
	.keys = keys,
	.reloadable = true,
};

struct records {
	struct loop *loop;
	struct spool *spool;
	enum format format;
	char *heading;
};

/* A moment of the loop's clock, in UTC. */
static json_t *time_of(uint64_t moment, int64_t loop_to_unix_ms)
{
	int64_t ms = (int64_t)moment + loop_to_unix_ms;
	char text[sizeof("-2147483648-01-01T00:00:00")];
	time_t seconds = ms / 1000;
	struct tm parts;

	if (!moment || !gmtime_r(&seconds, &parts) || !strftime(text, sizeof(text), "%FT%T", &parts))
		return json_null();
	return json_sprintf("%s.%03dZ", text, (int)(ms % 1000));
}

static json_t *number_or_null(uint64_t number)
{
	return number ? json_integer((json_int_t)number) : json_null();
}

static bool is_known(const struct record_number *number)
{
	return number->digits && *number->digits;
}

static json_t *describe(const struct call_record *call, uint64_t now)
{
	static const char *const releasers[] = { "gateway", "ims", "cs", "operator" };
	uint64_t ended_at = call->ended_at ? call->ended_at : now;
	json_t *object = json_object();
	struct timespec wall;
	int64_t offset;
	int failed = 0;

	clock_gettime(CLOCK_REALTIME, &wall);
	offset = wall.tv_sec * 1000 + wall.tv_nsec / 1000000 - (int64_t)now;

	const struct {
		const char *name;
		json_t *value;
	} fields[] = {
		{ "version", json_integer(FORMAT_VERSION) },
		{ "call", number_or_null(call->id) },
		{ "direction", json_string(call->from_ims ? "ims-to-cs" : "cs-to-ims") },
		{ "from", control_text(call->source) },
		{ "to", control_text(call->destination) },
		{ "route", control_text(call->route) },
		{ "calling", control_text(is_known(&call->calling) ? call->calling.digits : NULL) },
		{ "calling_nature", control_text(is_known(&call->calling) ? call->calling.nature : NULL) },
		{ "calling_restricted", json_boolean(call->calling_restricted) },
		{ "called", control_text(is_known(&call->called) ? call->called.digits : NULL) },
		{ "called_nature", control_text(is_known(&call->called) ? call->called.nature : NULL) },
		{ "emergency", json_boolean(call->emergency) },
		{ "started", time_of(call->started_at ? call->started_at : ended_at, offset) },
		{ "alerted", time_of(call->alerted_at, offset) },
		{ "answered", time_of(call->answered_at, offset) },
		{ "ended", time_of(ended_at, offset) },
		{ "duration_ms", json_integer(call->answered_at ? (json_int_t)(ended_at - call->answered_at) : 0) },
		{ "released_by", json_string(releasers[call->released_by]) },
		{ "cause", number_or_null(call->cause) },
		{ "sip_status", number_or_null(call->sip_status) },
		{ "circuit", control_text(call->circuit) },
		{ "gateway", control_text(call->gateway) },
		{ "ims_codec", control_text(call->ims_codec) },
		{ "cs_codec", control_text(call->cs_codec) },
		{ "call_id", control_text(call->call_id) },
		{ "charging_id", control_text(call->charging_id) },
	};

	for (size_t i = 0; i < ARRAY_SIZE(fields); i++)
		failed |= json_object_set_new(object, fields[i].name, fields[i].value);
	if (!failed)
		return object;
	json_decref(object);
	return NULL;
}

/* RFC 4180. A record stays on one line, and an apostrophe keeps a spreadsheet from taking text for a formula. */
static void write_csv_text(struct writer *writer, const char *text)
{
	char first = text[strspn(text, " ")];

	writer_u8(writer, '"');
	if (first && strchr("=+-@'", first))
		writer_u8(writer, '\'');
	for (; *text; text++) {
		if (*text == '"')
			writer_u8(writer, '"');
		writer_u8(writer, *text < ' ' || *text > '~' ? '?' : (uint8_t)*text);
	}
	writer_u8(writer, '"');
}

static void write_csv(struct writer *writer, json_t *object, bool as_heading)
{
	const char *name, *separator = "";
	json_t *value;

	json_object_foreach(object, name, value) {
		writer_string(writer, separator);
		separator = ",";
		if (as_heading)
			writer_string(writer, name);
		else if (json_is_string(value))
			write_csv_text(writer, json_string_value(value));
		else if (json_is_boolean(value))
			writer_string(writer, json_is_true(value) ? "true" : "false");
		else if (json_is_integer(value))
			writer_printf(writer, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
	}
	writer_string(writer, "\r\n");
}

static int write_piece(const char *piece, size_t length, void *writer)
{
	writer_slice(writer, slice_of(piece, length));
	return 0;
}

/* Returns the line, or an empty slice. */
static struct slice format_line(const struct records *records, const struct call_record *call, bool as_heading,
				char text[RECORD_MAX])
{
	json_t *object = describe(call, loop_now(records->loop));
	struct writer writer = writer_of(text, RECORD_MAX);

	if (object && records->format == CSV) {
		write_csv(&writer, object, as_heading);
	} else if (object && json_dump_callback(object, write_piece, &writer, JSON_COMPACT | JSON_ENSURE_ASCII) == 0) {
		writer_u8(&writer, '\n');
	} else {
		writer.failed = true;
	}
	json_decref(object);
	return slice_of(text, writer.failed ? 0 : writer.length);
}

void records_write(struct records *records, const struct call_record *call)
{
	char text[RECORD_MAX];
	struct slice line;

	if (!records->spool)
		return;
	line = format_line(records, call, false, text);
	counter_increment(&call_records);
	if (line.length && spool_append(records->spool, line) == 0)
		return;
	counter_increment(&call_records_dropped);
	log_limited("records", "the record of call %llu is lost", (unsigned long long)call->id);
}

static int open_file(struct records *records, const char *path, struct fault *fault)
{
	struct spool_options options = { .path = path, .durable = true, .alarm = &call_records_failing };
	char text[RECORD_MAX];

	if (records->format == CSV) {
		struct slice heading = format_line(records, &(struct call_record){ 0 }, true, text);

		records->heading = heading.length ? strndup(text, heading.length) : NULL;
		if (!records->heading)
			return fault_set(fault, 0, "out of memory");
		options.header = slice_of_string(records->heading);
	}
	records->spool = spool_open(records->loop, &options, fault);
	return records->spool ? 0 : -EIO;
}

struct records *records_create(struct loop *loop, const struct config *config, struct fault *fault)
{
	const struct records_config *settings = (const void *)config_first(config, &records_section);
	struct records *records = malloc(sizeof(*records));

	if (!records) {
		fault_set(fault, 0, "out of memory");
		return NULL;
	}
	*records = (struct records){ .loop = loop, .format = settings->format };
	if (!settings->file || open_file(records, settings->file, fault) == 0)
		return records;
	records_destroy(records, NULL);
	return NULL;
}

void records_destroy(struct records *records, struct records *successor)
{
	if (!records)
		return;
	spool_hand_over(records->spool, successor && successor->format == records->format ? successor->spool : NULL);
	free(records->heading);
	free(records);
}
