/* See cs_bench.h. */
#include "tests/unit/cs_bench.h"

#include "common/base/log.h"

#include <sys/mman.h>
#include <unistd.h>

struct bench bench;

static struct config *configuration;
static struct transcript transcript;

unsigned bench_timer_ms(unsigned number)
{
	bool alarm = number == 5 || (number >= 13 && number <= 23 && number % 2);

	return (alarm ? 25000 : 10000) + 10 * number;
}

static void note_range(struct writer *entry, unsigned cic, const struct isup_fields *fields)
{
	uint32_t status = 0;

	writer_printf(entry, "-%u", cic + fields->range.range);
	if (fields->supervision.value == ISUP_HARDWARE_FAILURE)
		writer_string(entry, " hardware");
	for (unsigned i = 0; i <= fields->range.range && i < 32; i++)
		status |= (uint32_t)isup_range_status(&fields->range, i) << i;
	if (fields->range.has_status)
		writer_printf(entry, " 0x%x", status);
}

static int note_sent(void *owner, unsigned selection, struct slice message)
{
	struct isup_fields fields;
	struct writer *entry;

	(void)owner;
	if (bench.send_result < 0)
		return bench.send_result;
	assert_true(message.length <= ISUP_MTP_MAX || bench.form == ISUP_FORM_BICC);
	assert_int_equal(isup_decode(&bench.sent, bench.form, message, NULL), 0);
	assert_int_equal(isup_fields_read(&fields, &bench.sent, NULL), 0);
	assert_int_equal(selection, bench.sent.cic);
	entry = transcript_entry(&transcript);
	writer_printf(entry, "%s %u", isup_type_name(bench.sent.type), bench.sent.cic);
	if (fields.range.present)
		note_range(entry, bench.sent.cic, &fields);
	if (fields.cause.present)
		writer_printf(entry, " cause %u", fields.cause.value);
	if (fields.bat.report_reason)
		writer_printf(entry, " report %u on %u", fields.bat.report_reason, fields.bat.report_element);
	if (fields.continuity.present && !fields.continuity.value)
		writer_string(entry, " failed");
	return 0;
}

static void keep(const struct cs_event *event)
{
	bench.fields = *event->fields;
	isup_decode(&bench.body, ISUP_FORM_BODY, event->bytes, NULL);
}

static void *note_incoming(void *owner, struct cs_call *call, const struct cs_event *iam)
{
	writer_printf(transcript_entry(&transcript), "incoming %u", cs_circuit_code(cs_call_circuit(call)));
	keep(iam);
	bench.call = call;
	return bench.refusing ? NULL : owner;
}

static void note_event(void *call_owner, struct cs_call *call, const struct cs_event *event)
{
	struct writer *entry = transcript_entry(&transcript);

	assert_ptr_equal(call_owner, &bench);
	keep(event);
	if (event->event == CS_MESSAGE)
		writer_printf(entry, "got %s", isup_type_name(event->type));
	else if (event->event == CS_REPEAT)
		writer_printf(entry, "repeat on %u", cs_circuit_code(cs_call_circuit(call)));
	else
		writer_printf(entry, "released %u", event->fields->cause.value);
}

static void note_test(void *owner, struct cs_circuit *circuit, enum cs_test test)
{
	static const char *const names[] = { "test over", "loop", "tone" };

	(void)owner;
	writer_printf(transcript_entry(&transcript), "%s %u", names[test], cs_circuit_code(circuit));
	bench.tested = circuit;
}

struct config *bench_load(const char *text, FILE *errors)
{
	static const struct config_section_type *const types[] = { &m3ua_link_section, &cs_trunk_section, NULL };
	int fd = memfd_create("configuration", 0);
	struct config *config;
	char path[64];

	assert_int_equal(write(fd, text, strlen(text)), strlen(text));
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	config = config_load(path, types, errors);
	close(fd);
	return config;
}

static struct config *load_trunk(const char *keys, bool reset)
{
	char text[2048];
	struct writer writer = writer_of(text, sizeof(text));
	struct config *config;

	writer_printf(&writer,
		      "[link stp]\nremote = 127.0.0.1:2905\n[trunk pstn]\nlinks = stp\ngateway = mgw\n"
		      "local_point_code = 1\nremote_point_code = 2\nreset_at_start = %s\n%s\n",
		      reset ? "yes" : "no", strstr(keys, "circuits") ? "" : "circuits = 1-4 @ TDM_1/1");
	for (const struct config_key *key = cs_trunk_section.keys; key->name; key++) {
		if (key->name[0] == 't' && isdigit((unsigned char)key->name[1]))
			writer_printf(&writer, "%s = %ums\n", key->name, T((unsigned)strtoul(key->name + 1, NULL, 10)));
	}
	writer_string(&writer, keys);
	config = bench_load(writer_text(&writer), stderr);
	assert_non_null(config);
	return config;
}

const char *bench_reload(const char *keys)
{
	static struct fault fault;
	struct config *fresh = load_trunk(keys, true);
	int result = cs_prepare_reload(bench.cs, fresh, &fault);

	if (result == 0)
		cs_commit_reload(bench.cs);
	config_destroy(fresh);
	bench.trunk = cs_find_trunk(bench.cs, "pstn");
	return result == 0 ? "" : fault.text;
}

static void create(const char *keys, bool reset)
{
	static const struct cs_handler handler = { note_incoming, note_event, .test = note_test };

	log_set_level(LOG_LEVEL_ERROR);
	configuration = load_trunk(keys, reset);
	bench = (struct bench){ .loop = loop_create_simulated() };
	bench.cs = cs_create(bench.loop, configuration, &handler, &bench, NULL);
	bench.trunk = cs_find_trunk(bench.cs, "PSTN");
	bench.form = cs_trunk_config(bench.trunk)->protocol == CS_PROTOCOL_BICC ? ISUP_FORM_BICC : ISUP_FORM_CIRCUIT;
	cs_trunk_attach(bench.trunk, note_sent, NULL);
}

void bench_create(const char *keys)
{
	create(keys, true);
}

void bench_start(const char *keys)
{
	create(keys, false);
	cs_trunk_set_reachable(bench.trunk, true);
	set_service(CS_IN_SERVICE, NULL);
	expect("");
}

int bench_stop(void **state)
{
	(void)state;
	cs_destroy(bench.cs);
	loop_destroy(bench.loop);
	config_destroy(configuration);
	transcript_take(&transcript);
	return 0;
}

const char *bench_run(unsigned ms)
{
	loop_advance(bench.loop, ms);
	return transcript_take(&transcript);
}

void far_message(struct isup_message *message, enum isup_type type, unsigned cic, const struct isup_fields *fields)
{
	static const struct isup_fields plain = {
		.connection.present = true,
		.forward.present = true,
		.category = { true, ISUP_CATEGORY_ORDINARY },
		.medium.present = true,
		.called = DIGITS("123", true),
		.subsequent = DIGITS("4", false),
		.backward.present = true,
		.event = { true, ISUP_EVENT_ALERTING, 0 },
		CAUSE(CAUSE_NORMAL_CLEARING),
		.initiator = { true, ISUP_BY_NETWORK },
		.continuity = { true, 1 },
		.information_request = { true, 1, 1 },
		.information.present = true,
		.supervision.present = true,
		.range = { true, 1, true, { 3 } },
	};

	isup_message_init(message, type, cic);
	isup_fields_write(&plain, message, NULL);
	isup_message_add(message, ISUP_FACILITY_INDICATOR, octets_of("02"));
	isup_message_add(message, ISUP_USER_TO_USER_INFORMATION, octets_of("0041"));
	isup_message_add(message, ISUP_CIRCUIT_STATE, octets_of("0c04"));
	for (size_t i = message->count; i-- > 0;) {
		if (!isup_is_mandatory(type, message->parameters[i].code))
			isup_message_remove_at(message, i);
	}
	if (fields)
		assert_int_equal(isup_fields_write(fields, message, NULL), 0);
}

void far_sends_message(const struct isup_message *message)
{
	uint8_t buffer[ISUP_ENCODED_MAX];
	struct writer writer = writer_of(buffer, sizeof(buffer));

	assert_int_equal(isup_encode(message, bench.form, &writer, NULL), 0);
	cs_trunk_receive(bench.trunk, writer_written(&writer));
}

void far_sends_with(enum isup_type type, unsigned cic, const struct isup_fields *fields)
{
	struct isup_message message;

	far_message(&message, type, cic, fields);
	far_sends_message(&message);
}

void place_call(enum isup_continuity continuity)
{
	struct isup_fields iam = { .connection = { true, .continuity = continuity }, .called = DIGITS("123", false) };

	bench.call = cs_call_seize(bench.trunk, false, &bench, NULL);
	assert_non_null(bench.call);
	assert_int_equal(cs_call_send(bench.call, ISUP_IAM, &iam, NO_BYTES), 0);
}

void release_call(uint8_t cause)
{
	cs_call_release(bench.call, &(struct isup_cause){ .value = cause }, NO_BYTES);
}

void answered_call(unsigned cic)
{
	far_sends(ISUP_IAM, cic);
	bench_run(0);
	assert_int_equal(cs_call_send(bench.call, ISUP_CON, NULL, NO_BYTES), 0);
	bench_run(0);
}

struct service_change {
	enum cs_service service;
	const char *termination;
};

static enum cs_service service_of(void *owner, const char *termination)
{
	const struct service_change *change = owner;

	return !change->termination || strcmp(termination, change->termination) == 0 ? change->service : CS_IN_SERVICE;
}

void set_service(enum cs_service service, const char *termination)
{
	cs_update_service(bench.cs, "mgw", service_of, &(struct service_change){ service, termination });
}

const char *gwctl(const char *command, const char *argument, const char *member)
{
	static struct fault fault;
	const struct control_command *found = cs_commands;
	json_t *rows;

	while (strcmp(found->name, command) != 0)
		found++;
	rows = found->run(&(struct control_request){ bench.cs, &argument, .count = argument != NULL }, &fault);
	if (rows) {
		const char *value = member ? json_string_value(json_object_get(json_array_get(rows, 0), member)) : NULL;

		fault_set(&fault, 0, "%s", value ? value : "");
		json_decref(rows);
	}
	return fault.text;
}
