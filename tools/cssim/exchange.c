/* Builds the exchange from its configuration, and leads each ISUP message to its circuit. */
#include "tools/cssim/exchange.h"

#include "common/base/counter.h"
#include "tools/cssim/commands.h"
#include "tools/cssim/supervision.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>

/* ITU-T E.180 */
#define RINGING_HERTZ 425
#define RINGING_DBM0 (-10)
#define RINGING_MS 1000
#define RINGING_PAUSE_MS 4000

COUNTER(isup_malformed, "ISUP messages that could not be decoded");
COUNTER(isup_unexpected, "ISUP messages that were unknown, or did not fit their circuit's state");

static const struct config_key exchange_keys[] = {
	DAEMON_CONFIG_KEYS,
	{ "recordings", config_parse_path, offsetof(struct exchange_config, recordings),
	  .help = "A folder for what each call heard, as call-ID.wav. Without it nothing is recorded." },
	{ 0 },
};

static void check_exchange(struct config_section *section)
{
	struct span_config *span;

	CONFIG_FOREACH(span, section->config, &span_section) {
		struct config_section *trunk =
			span->trunk ? config_resolve(&span->section, "trunk", &trunk_section, span->trunk)
				    : config_first(section->config, &trunk_section);

		if (trunk && container_of(trunk, struct trunk_config, section)->protocol == TRUNK_BICC)
			config_report(&span->section, "trunk", "%s is a BICC trunk, and has no spans", trunk->name);
	}
}

const struct config_section_type exchange_section = {
	.name = "cssim",
	.help = "The program as a whole.",
	.size = sizeof(struct exchange_config),
	.keys = exchange_keys,
	.check = check_exchange,
};

/* Q.764 §2.9.5.1 */
static void handle_unexpected(struct circuit *circuit, enum isup_type type)
{
	if (!circuit->call && type == ISUP_REL) {
		trunk_send(circuit->trunk, ISUP_RLC, circuit->code, NULL);
		return;
	}
	counter_increment(&isup_unexpected);
	log_limited(circuit->trunk->config->section.name, "unexpected %s on circuit %u", isup_type_name(type),
		    circuit->code);
	if (!circuit->call && type != ISUP_RLC)
		supervision_reset(group_of_circuit(circuit));
}

static void handle_on_circuit(struct circuit *circuit, enum isup_type type, const struct isup_fields *fields)
{
	if (supervision_receive(circuit, type, fields))
		return;
	if (circuit->resetting && type != ISUP_REL)
		return;
	/* Q.764 §2.8.2.3: the far end has forgotten the blocking. */
	if (type == ISUP_IAM && circuit->blocked_locally && !circuit->call)
		supervision_block(group_of_circuit(circuit));
	else if (call_receive(circuit, type, fields) < 0)
		handle_unexpected(circuit, type);
}

/* Returns whether `message` is whole, or has become the whole message that it completes. */
static bool reassemble(struct circuit *circuit, struct isup_message *message)
{
	if (circuit->segmented && message->type == ISUP_APM && bat_join(circuit->segmented, message))
		*message = *circuit->segmented;
	free(circuit->segmented);
	circuit->segmented = NULL;
	if (!bat_is_incomplete(message))
		return true;
	circuit->segmented = malloc(sizeof(*message));
	if (circuit->segmented)
		*circuit->segmented = *message;
	return false;
}

static int handle_decoded(struct trunk *trunk, struct isup_message *message, struct fault *fault)
{
	struct circuit *circuit = trunk_circuit(trunk, message->cic);
	const char *name = isup_type_name(message->type);
	struct isup_fields fields = { .cause = { true, CAUSE_UNKNOWN_MESSAGE_TYPE, .diagnostic_length = 1,
						 .diagnostic = { message->type } } };

	if (message->type == ISUP_CFN || message->type == ISUP_UCIC) {
		log_limited(trunk->config->section.name, "the far end sent %s on circuit %u", name, message->cic);
	} else if (!circuit || !name) {
		counter_increment(&isup_unexpected);
		trunk_send(trunk, circuit ? ISUP_CFN : ISUP_UCIC, message->cic, circuit ? &fields : NULL);
	} else if (reassemble(circuit, message)) {
		log_debug(trunk->config->section.name, "got %s on circuit %u", name, message->cic);
		if (isup_fields_read(&fields, message, fault) < 0)
			return -EINVAL;
		handle_on_circuit(circuit, message->type, &fields);
	}
	return 0;
}

static void handle_message(void *owner, struct slice payload)
{
	struct trunk *trunk = owner;
	struct isup_message message;
	struct fault fault;

	if (isup_decode(&message, trunk_form(trunk), payload, &fault) < 0 ||
	    handle_decoded(trunk, &message, &fault) < 0) {
		counter_increment(&isup_malformed);
		log_limited(trunk->config->section.name, "a malformed message on circuit %u: %s", message.cic,
			    fault.text);
	}
}

static void handle_reachable(void *owner, bool reachable)
{
	struct trunk *trunk = owner;

	log_notice(trunk->config->section.name, "the far end is %s", reachable ? "reachable" : "out of reach");
	trunk->reachable = reachable;
	/* A cold start: the far end may still hold calls on the circuits. */
	if (reachable && !trunk->ever_reachable)
		trunk->ever_reachable = supervision_reset(group_of_trunk(trunk)) == 0;
}

static int add_trunk(struct exchange *exchange, const struct trunk_config *config)
{
	static const struct m3ua_handler handler = { .message = handle_message, .reachable = handle_reachable };
	struct m3ua_link_set_options options = { .link_count = config->links.count,
						 .local_point_code = config->local_point_code,
						 .remote_point_code = config->remote_point_code,
						 .network = config->network,
						 .service = config->protocol == TRUNK_BICC ? M3UA_SERVICE_BICC
											   : M3UA_SERVICE_ISUP };
	struct trunk *trunk = calloc(1, sizeof(*trunk));

	if (!trunk)
		return -ENOMEM;
	trunk->config = config;
	trunk->exchange = exchange;
	STAILQ_INSERT_TAIL(&exchange->trunks, trunk, entry);
	for (size_t i = 0; i < config->links.count; i++)
		options.links[i] = m3ua_find_link(exchange->m3ua, config->links.items[i]);
	trunk->links = m3ua_add_link_set(exchange->m3ua, &options, &handler, trunk);
	if (!trunk->links)
		return -ENOMEM;
	return trunk_is_bicc(trunk) ? trunk_add_codes(trunk) : 0;
}

static int add_span(struct exchange *exchange, const struct span_config *config, struct fault *fault)
{
	struct trunk *trunk = exchange_trunk(exchange, slice_of_string(config->trunk ? config->trunk : ""));
	struct span **spans = reallocarray(exchange->spans, exchange->span_count + 1, sizeof(*spans));
	struct span *span;

	if (!spans)
		return -ENOMEM;
	exchange->spans = spans;
	span = span_create(exchange->loop, config, fault);
	if (!span)
		return -EIO;
	spans[exchange->span_count++] = span;
	return trunk_add_span(trunk, span, config, fault);
}

static int open_network(struct exchange *exchange, const struct config *config, struct fault *fault)
{
	const struct m3ua_link_config *link;
	const struct trunk_config *trunk;
	const struct span_config *span;

	exchange->m3ua = m3ua_create(exchange->loop);
	if (!exchange->m3ua)
		return -ENOMEM;
	CONFIG_FOREACH(link, config, &m3ua_link_section) {
		if (!m3ua_add_link(exchange->m3ua, &link->options, fault))
			return -EIO;
	}
	CONFIG_FOREACH(trunk, config, &trunk_section) {
		if (add_trunk(exchange, trunk) < 0)
			return -ENOMEM;
	}
	CONFIG_FOREACH(span, config, &span_section) {
		if (add_span(exchange, span, fault) < 0)
			return -EIO;
	}
	return 0;
}

int exchange_start(struct daemon *daemon, struct fault *fault)
{
	struct exchange *exchange = daemon->state = calloc(1, sizeof(*exchange));
	const char *recordings;

	if (!exchange)
		return -ENOMEM;
	exchange->daemon = daemon;
	exchange->loop = daemon->loop;
	exchange->settings =
		container_of(config_first(daemon->config, &exchange_section), struct exchange_config, daemon.section);
	STAILQ_INIT(&exchange->trunks);
	TAILQ_INIT(&exchange->calls);
	TAILQ_INIT(&exchange->history);
	recordings = exchange->settings->recordings;
	if (recordings && mkdir(recordings, ACCESSPERMS) < 0 && errno != EEXIST)
		return fault_set_errno(fault, errno, "cannot create %s", recordings);
	if (sound_add_tone(&exchange->ringing_tone, RINGING_HERTZ, RINGING_DBM0, RINGING_MS, fault) < 0 ||
	    sound_add_silence(&exchange->ringing_tone, RINGING_PAUSE_MS, fault) < 0 ||
	    numbers_load(&exchange->numbers, daemon->config, fault) < 0 ||
	    open_network(exchange, daemon->config, fault) < 0)
		return -EIO;
	return control_add_commands(daemon->control, exchange_commands, exchange);
}

void exchange_status(struct daemon *daemon, json_t *status)
{
	const struct exchange *exchange = daemon->state;
	int circuits = 0, in_service = 0, calls = 0;
	struct trunk *trunk;

	STAILQ_FOREACH(trunk, &exchange->trunks, entry) {
		CIRCUIT_FOREACH(circuit, group_of_trunk(trunk)) {
			circuits++;
			in_service += circuit_in_service(circuit);
			calls += circuit->call != NULL;
		}
	}
	json_object_update_new(status, json_pack("{sb si si si}", "ready", in_service > 0, "calls", calls, "circuits",
						 circuits, "circuits_in_service", in_service));
}

void exchange_call_ended(struct exchange *exchange)
{
	if (exchange->stopping && TAILQ_EMPTY(&exchange->calls))
		daemon_stopped(exchange->daemon);
}

void exchange_stop(struct daemon *daemon)
{
	struct exchange *exchange = daemon->state;

	exchange->stopping = true;
	for (struct call *call = TAILQ_FIRST(&exchange->calls), *next; call; call = next) {
		next = TAILQ_NEXT(call, entry);
		if (call->circuit->trunk->reachable)
			call_release(call, CAUSE_TEMPORARY_FAILURE);
		else
			call_clear(call, CALL_RELEASED_HERE);
	}
	exchange_call_ended(exchange);
}

static void destroy_trunk(struct trunk *trunk)
{
	supervision_stop(trunk);
	for (size_t code = 0; code <= ISUP_CIC_MAX; code++) {
		if (trunk->circuits[code])
			free(trunk->circuits[code]->segmented);
		free(trunk->circuits[code]);
	}
	free(trunk);
}

void exchange_destroy(struct daemon *daemon)
{
	struct exchange *exchange = daemon->state;

	if (!exchange)
		return;
	while (!TAILQ_EMPTY(&exchange->calls))
		call_destroy(TAILQ_FIRST(&exchange->calls));
	while (!TAILQ_EMPTY(&exchange->history))
		call_destroy(TAILQ_FIRST(&exchange->history));
	m3ua_destroy(exchange->m3ua);
	for (struct trunk *trunk = STAILQ_FIRST(&exchange->trunks), *next; trunk; trunk = next) {
		next = STAILQ_NEXT(trunk, entry);
		destroy_trunk(trunk);
	}
	for (size_t i = 0; i < exchange->span_count; i++)
		span_destroy(exchange->spans[i]);
	free(exchange->spans);
	numbers_free(&exchange->numbers);
	sound_free(&exchange->ringing_tone);
	free(exchange);
}

struct trunk *exchange_trunk(const struct exchange *exchange, struct slice name)
{
	struct trunk *trunk;

	STAILQ_FOREACH(trunk, &exchange->trunks, entry) {
		if (!name.length || slice_is(name, trunk->config->section.name))
			break;
	}
	return trunk;
}
