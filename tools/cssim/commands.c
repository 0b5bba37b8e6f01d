/* The commands that place, drive and report calls, and that maintain circuits. */
#include "tools/cssim/commands.h"

#include "tools/cssim/exchange.h"
#include "tools/cssim/supervision.h"

#include <errno.h>

/* The NAME=VALUE arguments of `call`. */
struct call_options {
	const char *from, *circuit, *play, *digits;
	bool restricted, continuity, echo;
	unsigned hang_up_ms;
};

#define OPTION(name, parser, member) name, parser, .offset = offsetof(struct call_options, member)

static const struct config_key call_option_keys[] = {
	{ OPTION("from", config_parse_string, from) },
	{ OPTION("restricted", config_parse_boolean, restricted) },
	{ OPTION("circuit", config_parse_string, circuit) },
	{ OPTION("continuity", config_parse_boolean, continuity) },
	{ OPTION("play", config_parse_string, play) },
	{ OPTION("digits", config_parse_string, digits) },
	{ OPTION("echo", config_parse_boolean, echo) },
	{ OPTION("hang_up_after", config_parse_duration, hang_up_ms) },
};

static int parse_call_option(struct call_options *options, const char *argument, struct fault *fault)
{
	size_t name_length = strcspn(argument, "=");
	char names[128];
	struct writer known = writer_of(names, sizeof(names));

	for (size_t i = 0; i < ARRAY_SIZE(call_option_keys); i++) {
		const struct config_key *key = &call_option_keys[i];
		struct config_value value = { .text = argument + name_length + 1, .key = key };
		struct fault reason;

		writer_printf(&known, " %s=", key->name);
		if (!argument[name_length] || !slice_is(slice_of(argument, name_length), key->name))
			continue;
		if (key->parse(&value, (char *)options + key->offset, &reason) < 0)
			return fault_set(fault, 0, "%s: %s", key->name, reason.text);
		return 0;
	}
	return fault_set(fault, 0, "'%s' is none of the options%s", argument, writer_text(&known));
}

static int parse_number(struct isup_number *number, const char *text, struct fault *fault)
{
	const char *digits = text + (*text == '+');

	*number = (struct isup_number){ true, *text == '+' ? ISUP_NATURE_INTERNATIONAL : ISUP_NATURE_NATIONAL,
					.plan = ISUP_PLAN_E164 };
	if (!*digits || digits[strspn(digits, "0123456789")] ||
	    slice_copy(slice_of_string(digits), number->digits, sizeof(number->digits)) < 0)
		return fault_set(fault, 0, "'%s' is not a number of 1 to %d digits", text, ISUP_DIGITS_MAX);
	return 0;
}

/* "5", "1-31", "pstn/5", "pstn/1-31", or "pstn/" and "" for a whole trunk. */
static int parse_group(const struct exchange *exchange, const char *text, struct circuit_group *group,
		       struct fault *fault)
{
	struct slice to = slice_of_string(text);
	struct slice name = strchr(text, '/') ? slice_split(&to, '/') : slice_of_string("");
	struct slice from = slice_split(&to, '-');
	uint64_t first = 0, last = ISUP_CIC_MAX;

	*group = (struct circuit_group){ .trunk = exchange_trunk(exchange, name) };
	if (!group->trunk)
		return fault_set(fault, 0, "there is no trunk '%.*s'", SLICE_ARGS(name));
	if (from.length && (slice_to_unsigned(from, ISUP_CIC_MAX, &first) < 0 ||
			    slice_to_unsigned(to.length ? to : from, ISUP_CIC_MAX, &last) < 0 || first > last ||
			    !trunk_circuit(group->trunk, first) || !trunk_circuit(group->trunk, last)))
		return fault_set(fault, 0, "'%s' names no circuits; try 5, 1-31 or TRUNK/1-31", text);
	group->first = (unsigned)first;
	group->last = (unsigned)last;
	return 0;
}

static int make_plan(struct call_plan *plan, const char *called, const struct call_options *options,
		     struct fault *fault)
{
	plan->continuity = options->continuity;
	plan->echo = options->echo;
	plan->hang_up_ms = options->hang_up_ms;
	if (parse_number(&plan->called, called, fault) < 0 ||
	    (options->from && parse_number(&plan->calling, options->from, fault) < 0) ||
	    (options->play && sound_add_file(&plan->sound, options->play, fault) < 0) ||
	    sound_check_digits(options->digits, fault) < 0)
		return -EINVAL;
	snprintf(plan->digits, sizeof(plan->digits), "%s", options->digits);
	plan->called.end_of_pulsing = true;
	plan->calling.screening = ISUP_NETWORK_PROVIDED;
	plan->calling.presentation = options->restricted ? ISUP_PRESENTATION_RESTRICTED : ISUP_PRESENTATION_ALLOWED;
	return 0;
}

static json_t *place_call(const struct control_request *request, struct fault *fault)
{
	struct call_options options = { .circuit = "", .digits = "" };
	struct call_plan plan = { 0 };
	struct circuit_group group;
	struct circuit *circuit;
	struct call *call;

	for (size_t i = 1; i < request->count; i++) {
		if (parse_call_option(&options, request->arguments[i], fault) < 0)
			return NULL;
	}
	if (parse_group(request->owner, options.circuit, &group, fault) < 0)
		return NULL;
	circuit = group_hunt(group);
	if (!circuit) {
		fault_set(fault, 0, "no circuit is idle and in service; see `links` and `circuits`");
		return NULL;
	}
	if (make_plan(&plan, request->arguments[0], &options, fault) == 0 && (call = call_place(circuit, &plan)))
		return call_describe(call);
	sound_free(&plan.sound);
	return NULL;
}

static struct call *find_in(const struct call_list *list, uint64_t id)
{
	struct call *call;

	TAILQ_FOREACH(call, list, entry) {
		if (call->id == id)
			break;
	}
	return call;
}

/* The call that the first argument names. */
static struct call *find_call(const struct control_request *request, bool ended_too, struct fault *fault)
{
	const struct exchange *exchange = request->owner;
	struct call *call = NULL;
	uint64_t id;

	if (slice_to_unsigned(slice_of_string(request->arguments[0]), UINT_MAX, &id) == 0) {
		call = find_in(&exchange->calls, id);
		if (!call && ended_too)
			call = find_in(&exchange->history, id);
	}
	if (!call)
		fault_set(fault, 0, "there is no call %s%s", request->arguments[0], ended_too ? "" : " in progress");
	return call;
}

static json_t *show_call(const struct control_request *request, struct fault *fault)
{
	struct call *call = find_call(request, true, fault);

	return call ? call_describe(call) : NULL;
}

static json_t *play(const struct control_request *request, struct fault *fault)
{
	struct call *call = find_call(request, false, fault);
	struct sound sound = { 0 };
	bool said = call && sound_add_file(&sound, request->arguments[1], fault) == 0 &&
		    line_play(call->line, &sound, fault) == 0;

	sound_free(&sound);
	return said ? call_describe(call) : NULL;
}

static json_t *dial(const struct control_request *request, struct fault *fault)
{
	struct call *call = find_call(request, false, fault);

	return call && line_dial(call->line, request->arguments[1], fault) == 0 ? call_describe(call) : NULL;
}

static json_t *modify(const struct control_request *request, struct fault *fault)
{
	struct call *call = find_call(request, false, fault);
	struct cs_codec codec;

	if (!call || cs_codec_parse(&codec, slice_of_string(request->arguments[1]), fault) < 0 ||
	    bearer_modify(call, &codec, fault) < 0)
		return NULL;
	return call_describe(call);
}

static json_t *hang_up(const struct control_request *request, struct fault *fault)
{
	struct call *call = find_call(request, false, fault);
	uint64_t cause = CAUSE_NORMAL_CLEARING;

	if (!call)
		return NULL;
	if (request->count > 1 &&
	    (slice_to_unsigned(slice_of_string(request->arguments[1]), CAUSE_MAX, &cause) < 0 || !cause)) {
		fault_set(fault, 0, "a cause is a number from 1 to %d", CAUSE_MAX);
		return NULL;
	}
	call_release(call, (unsigned)cause);
	return call_describe(call);
}

static json_t *describe_calls(const struct call_list *list)
{
	json_t *rows = json_array();
	const struct call *call;

	TAILQ_FOREACH(call, list, entry)
		json_array_append_new(rows, call_describe(call));
	return rows;
}

static json_t *list_calls(const struct control_request *request, struct fault *fault)
{
	(void)fault;
	return describe_calls(&((struct exchange *)request->owner)->calls);
}

static json_t *list_history(const struct control_request *request, struct fault *fault)
{
	(void)fault;
	return describe_calls(&((struct exchange *)request->owner)->history);
}

static json_t *describe_circuit(const struct circuit *circuit)
{
	const char *state = circuit->resetting ? "resetting" : circuit->call ? "busy" : "idle";

	return json_pack("{ss si ss sb sb sb}", "trunk", circuit->trunk->config->section.name, "circuit", circuit->code,
			 "state", state, "blocked_locally", circuit->blocked_locally, "blocked_remotely",
			 circuit->blocked_remotely[ISUP_MAINTENANCE], "failed_remotely",
			 circuit->blocked_remotely[ISUP_HARDWARE_FAILURE]);
}

static json_t *list_circuits(const struct control_request *request, struct fault *fault)
{
	struct circuit_group group;
	json_t *rows;

	if (parse_group(request->owner, request->count ? request->arguments[0] : "", &group, fault) < 0)
		return NULL;
	rows = json_array();
	CIRCUIT_FOREACH(circuit, group)
		json_array_append_new(rows, describe_circuit(circuit));
	return rows;
}

static json_t *maintain(const struct control_request *request, int (*action)(struct circuit_group group),
			struct fault *fault)
{
	struct circuit_group group;

	if (parse_group(request->owner, request->arguments[0], &group, fault) < 0 || action(group) < 0)
		return NULL;
	return list_circuits(request, fault);
}

static json_t *block(const struct control_request *request, struct fault *fault)
{
	return maintain(request, supervision_block, fault);
}

static json_t *unblock(const struct control_request *request, struct fault *fault)
{
	return maintain(request, supervision_unblock, fault);
}

static json_t *reset(const struct control_request *request, struct fault *fault)
{
	return maintain(request, supervision_reset, fault);
}

static json_t *list_numbers(const struct control_request *request, struct fault *fault)
{
	(void)fault;
	return numbers_describe(&((struct exchange *)request->owner)->numbers);
}

static json_t *list_links(const struct control_request *request, struct fault *fault)
{
	(void)fault;
	return m3ua_describe_links(((struct exchange *)request->owner)->m3ua);
}

static json_t *list_spans(const struct control_request *request, struct fault *fault)
{
	const struct exchange *exchange = request->owner;
	json_t *rows = json_array();

	(void)fault;
	for (size_t i = 0; i < exchange->span_count; i++)
		json_array_append_new(rows, span_describe(exchange->spans[i]));
	return rows;
}

const struct control_command exchange_commands[] = {
	{ "call", "NUMBER [OPTION=VALUE...]",
	  "Place a call; options: from, restricted, circuit, continuity, play, digits, echo, hang_up_after", 1,
	  1 + ARRAY_SIZE(call_option_keys), place_call },
	{ "play", "CALL FILE", "Play a sound file into a call", 2, 2, play },
	{ "dial", "CALL DIGITS", "Send DTMF into a call", 2, 2, dial },
	{ "modify", "CALL CODEC", "Ask for another codec on a BICC call, such as PCMA or 'AMR(0 2 4 7)'", 2, 2,
	  modify },
	{ "hangup", "CALL [CAUSE]", "Release a call", 1, 2, hang_up },
	{ "show", "CALL", "Show a call, also after its end", 1, 1, show_call },
	{ "calls", .help = "List the calls in progress", .run = list_calls },
	{ "history", .help = "List the latest calls that have ended", .run = list_history },
	{ "circuits", "[CIRCUITS]", "List circuits, such as 5, 1-31 or pstn/1-31", 0, 1, list_circuits },
	{ "block", "CIRCUITS", "Ask the far end to place no calls on these circuits", 1, 1, block },
	{ "unblock", "CIRCUITS", "Take a blocking back", 1, 1, unblock },
	{ "reset", "CIRCUITS", "Reset circuits, which ends their calls", 1, 1, reset },
	{ "numbers", .help = "List the numbers that can be called", .run = list_numbers },
	{ "links", .help = "List the M3UA links", .run = list_links },
	{ "spans", .help = "List the spans, with their packet counts", .run = list_spans },
	{ 0 },
};
