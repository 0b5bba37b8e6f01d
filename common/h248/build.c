/* The builders of a message tree. */
#include "common/h248/build.h"

#include <assert.h>

#include "common/h248/tree.h"

#define ONLY_STREAM 1
#define NANOSECONDS_PER_HUNDREDTH 10000000
#define SCRATCH_SIZE 512

/* Once memory has run out a parent may be the scratch node, so nothing is read from it or linked to it. */
#define FAILED(message) ((message)->arena.failed)
#define NEW(message, type) ((type *)new_node(message, sizeof(type)))
#define ENSURE(message, slot) (!FAILED(message) && (slot) ? (slot) : ((slot) = new_node(message, sizeof(*(slot)))))
#define APPEND(message, list, node)                                                                                    \
	do {                                                                                                           \
		if (!FAILED(message))                                                                                  \
			H248_APPEND(list, node);                                                                       \
	} while (0)

static const char *const reason_texts[] = {
	"900 Service Restored",
	"901 Cold Boot",
	"902 Warm Boot",
	"903 MGC Directed Change",
	"904 Termination malfunctioning",
	"905 Termination taken out of service",
	"906 Loss of lower layer connectivity",
	"907 Transmission Failure",
	"908 MG Impending Failure",
	"909 MGC Impending Failure",
	"910 Media Capability Failure",
	"911 Modem Capability Failure",
	"912 Mux Capability Failure",
	"913 Signal Capability Failure",
	"914 Event Capability Failure",
	"915 State Loss",
	"916 Packages Change",
	"917 Capabilities Change",
	"918 Cancel Graceful",
};

static void *new_node(struct h248_message *message, size_t size)
{
	static _Thread_local _Alignas(max_align_t) uint8_t scratch[SCRATCH_SIZE];
	void *node = FAILED(message) ? NULL : arena_alloc(&message->arena, size);

	assert(size <= sizeof(scratch));
	return node ? node : memset(scratch, 0, sizeof(scratch));
}

struct h248_transaction *h248_add_transaction(struct h248_message *message, enum h248_transaction_kind kind,
					      uint32_t id)
{
	struct h248_transaction *transaction = NEW(message, struct h248_transaction);

	transaction->kind = kind;
	transaction->id = id;
	APPEND(message, &message->transactions, transaction);
	return transaction;
}

void h248_add_ack(struct h248_message *message, struct h248_transaction *transaction, uint32_t first, uint32_t last)
{
	struct h248_ack *ack = NEW(message, struct h248_ack);

	ack->first = first;
	ack->last = last;
	APPEND(message, &transaction->acks, ack);
}

struct h248_action *h248_add_action(struct h248_message *message, struct h248_transaction *transaction,
				    uint32_t context)
{
	struct h248_action *action = NEW(message, struct h248_action);

	action->context = context;
	APPEND(message, &transaction->actions, action);
	return action;
}

struct h248_topology *h248_add_topology(struct h248_message *message, struct h248_action *action,
					struct h248_termination from, struct h248_termination to, enum h248_flow flow)
{
	struct h248_topology *triple = NEW(message, struct h248_topology);

	*triple = (struct h248_topology){ .from = from, .to = to, .flow = flow };
	APPEND(message, &action->topology, triple);
	return triple;
}

struct h248_command *h248_add_command(struct h248_message *message, struct h248_action *action, enum h248_verb verb,
				      struct h248_termination termination)
{
	struct h248_command *command = NEW(message, struct h248_command);

	command->verb = verb;
	command->termination = termination;
	APPEND(message, &action->commands, command);
	return command;
}

void h248_add_termination(struct h248_message *message, struct h248_terminations *list,
			  struct h248_termination termination)
{
	struct h248_termination_entry *entry = NEW(message, struct h248_termination_entry);

	entry->termination = termination;
	APPEND(message, list, entry);
}

struct h248_error *h248_new_error(struct h248_message *message, unsigned code, const char *text)
{
	char *copy = text ? arena_string(&message->arena, slice_of_string(text)) : NULL;
	struct h248_error *error = NEW(message, struct h248_error);

	error->code = code;
	if (!copy)
		return error;
	/* The text may quote a peer, and ErrorText is an IA5String. */
	for (size_t i = 0; copy[i]; i++)
		if (copy[i] < ' ' || copy[i] > '~')
			copy[i] = '?';
	error->has_text = true;
	error->text = slice_of_string(copy);
	return error;
}

struct h248_media *h248_media(struct h248_message *message, struct h248_command *command)
{
	return ENSURE(message, command->media);
}

struct h248_termination_state *h248_termination_state(struct h248_message *message, struct h248_command *command)
{
	struct h248_media *media = h248_media(message, command);

	return ENSURE(message, media->termination_state);
}

struct h248_stream *h248_stream(struct h248_message *message, struct h248_command *command)
{
	struct h248_media *media = h248_media(message, command);
	struct h248_stream *stream;

	if (!FAILED(message) && !STAILQ_EMPTY(&media->streams))
		return STAILQ_FIRST(&media->streams);
	stream = NEW(message, struct h248_stream);
	stream->id = H248_PRESENT(ONLY_STREAM);
	APPEND(message, &media->streams, stream);
	return stream;
}

struct h248_local_control *h248_local_control(struct h248_message *message, struct h248_command *command)
{
	struct h248_stream *stream = h248_stream(message, command);

	return ENSURE(message, stream->local_control);
}

struct h248_sessions *h248_local(struct h248_message *message, struct h248_command *command)
{
	struct h248_stream *stream = h248_stream(message, command);

	return ENSURE(message, stream->local);
}

struct h248_sessions *h248_remote(struct h248_message *message, struct h248_command *command)
{
	struct h248_stream *stream = h248_stream(message, command);

	return ENSURE(message, stream->remote);
}

struct h248_session *h248_add_session(struct h248_message *message, struct h248_sessions *sessions, struct slice sdp)
{
	struct h248_session *session = NEW(message, struct h248_session);

	session->sdp = arena_copy(&message->arena, sdp);
	APPEND(message, sessions, session);
	return session;
}

struct h248_session *h248_add_local(struct h248_message *message, struct h248_command *command, struct slice sdp)
{
	return h248_add_session(message, h248_local(message, command), sdp);
}

struct h248_session *h248_add_remote(struct h248_message *message, struct h248_command *command, struct slice sdp)
{
	return h248_add_session(message, h248_remote(message, command), sdp);
}

struct h248_events *h248_events(struct h248_message *message, struct h248_command *command, uint32_t request_id)
{
	struct h248_events *events = ENSURE(message, command->events);

	events->request_id = request_id;
	return events;
}

struct h248_events *h248_observed_events(struct h248_message *message, struct h248_command *command,
					 uint32_t request_id)
{
	struct h248_events *events = ENSURE(message, command->observed_events);

	events->request_id = request_id;
	return events;
}

struct h248_event *h248_add_event(struct h248_message *message, struct h248_events *events, uint32_t id)
{
	struct h248_event *event = NEW(message, struct h248_event);

	h248_name_from_id(&event->name, H248_EVENT, id);
	APPEND(message, &events->list, event);
	return event;
}

struct h248_signals *h248_signals(struct h248_message *message, struct h248_command *command)
{
	return ENSURE(message, command->signals);
}

struct h248_signal *h248_add_signal(struct h248_message *message, struct h248_signals *signals, uint32_t id)
{
	struct h248_signal *signal = NEW(message, struct h248_signal);

	h248_name_from_id(&signal->name, H248_SIGNAL, id);
	APPEND(message, signals, signal);
	return signal;
}

struct h248_signals *h248_add_signal_list(struct h248_message *message, struct h248_signals *signals, uint16_t list_id)
{
	struct h248_signal *signal = NEW(message, struct h248_signal);

	signal->list_id = H248_PRESENT(list_id);
	APPEND(message, signals, signal);
	return &signal->list;
}

void h248_add_number(struct h248_message *message, struct h248_parameter *parameter, int64_t number)
{
	struct h248_value *value = NEW(message, struct h248_value);

	if (FAILED(message))
		return;
	value->type = parameter->name.item ? parameter->name.item->type : H248_TYPE_INTEGER;
	value->number = number;
	H248_APPEND(&parameter->values, value);
}

void h248_set_bytes(struct h248_message *message, struct h248_parameter *parameter, struct slice bytes)
{
	struct slice copy = arena_copy(&message->arena, bytes);

	if (!FAILED(message))
		STAILQ_FIRST(&parameter->values)->bytes = copy;
}

static struct h248_parameter *add_named(struct h248_message *message, struct h248_parameters *list,
					const struct h248_name *name, int64_t number)
{
	struct h248_parameter *parameter = NEW(message, struct h248_parameter);

	parameter->name = *name;
	parameter->relation = name->item && name->item->list ? H248_SUBLIST : H248_EQUAL;
	h248_add_number(message, parameter, number);
	APPEND(message, list, parameter);
	return parameter;
}

struct h248_parameter *h248_add_property(struct h248_message *message, struct h248_command *command, uint32_t id,
					 int64_t number)
{
	struct h248_name name;

	h248_name_from_id(&name, H248_PROPERTY, id);
	if (name.item && name.item->termination_state)
		return add_named(message, &h248_termination_state(message, command)->properties, &name, number);
	return add_named(message, &h248_local_control(message, command)->properties, &name, number);
}

struct h248_parameter *h248_add_statistic(struct h248_message *message, struct h248_command *command, uint32_t id,
					  int64_t number)
{
	struct h248_name name;

	h248_name_from_id(&name, H248_STATISTIC, id);
	return add_named(message, ENSURE(message, command->statistics), &name, number);
}

void h248_add_tag(struct h248_message *message, struct h248_session *session, uint32_t id, struct slice octets)
{
	struct h248_name name;

	h248_name_from_id(&name, H248_PROPERTY, id);
	h248_set_bytes(message, add_named(message, &session->properties, &name, 0), octets);
}

static struct h248_parameter *add_parameter(struct h248_message *message, struct h248_parameters *list,
					    const struct h248_name *owner, enum h248_item_kind kind, uint16_t id,
					    int64_t number)
{
	struct h248_name name = { 0 };

	if (!FAILED(message))
		h248_parameter_name_from_id(&name, owner, kind, id);
	return add_named(message, list, &name, number);
}

struct h248_parameter *h248_add_signal_parameter(struct h248_message *message, struct h248_signal *signal, uint16_t id,
						 int64_t number)
{
	return add_parameter(message, &signal->parameters, &signal->name, H248_PARAMETER, id, number);
}

struct h248_parameter *h248_add_event_parameter(struct h248_message *message, struct h248_event *event, uint16_t id,
						int64_t number)
{
	return add_parameter(message, &event->parameters, &event->name, H248_PARAMETER, id, number);
}

struct h248_parameter *h248_add_observed_parameter(struct h248_message *message, struct h248_event *event, uint16_t id,
						   int64_t number)
{
	return add_parameter(message, &event->parameters, &event->name, H248_OBSERVED_PARAMETER, id, number);
}

struct h248_audit *h248_audit(struct h248_message *message, struct h248_command *command, unsigned descriptors)
{
	struct h248_audit *audit = ENSURE(message, command->audit);

	audit->descriptors |= descriptors;
	return audit;
}

struct h248_audit_item *h248_add_audit_item(struct h248_message *message, struct h248_audit *audit,
					    enum h248_audit_target target, uint32_t id)
{
	struct h248_audit_item *item = NEW(message, struct h248_audit_item);

	item->target = target;
	if (id)
		h248_name_from_id(&item->name, h248_audit_kind(target), id);
	APPEND(message, &audit->items, item);
	return item;
}

void h248_add_package(struct h248_message *message, struct h248_command *command, uint16_t package, unsigned version)
{
	struct h248_packages *packages = ENSURE(message, command->packages);
	struct h248_package_entry *entry = NEW(message, struct h248_package_entry);

	h248_name_from_id(&entry->name, H248_PROPERTY, H248_ID((uint32_t)package, H248_ID_ALL));
	entry->version = version;
	APPEND(message, packages, entry);
}

struct h248_services *h248_services(struct h248_message *message, struct h248_command *command, enum h248_method method,
				    enum h248_reason reason)
{
	struct h248_services *services = ENSURE(message, command->services);
	size_t row = (size_t)reason - H248_REASON_SERVICE_RESTORED;

	services->method = method;
	if (row < ARRAY_SIZE(reason_texts))
		h248_services_set_reason(services, slice_of_string(reason_texts[row]));
	return services;
}

void h248_timestamp(char timestamp[H248_TIMESTAMP_SIZE], const struct timespec *time)
{
	struct writer writer = writer_of(timestamp, H248_TIMESTAMP_SIZE);
	struct tm utc = { 0 };

	gmtime_r(&time->tv_sec, &utc);
	writer.length = strftime(timestamp, H248_TIMESTAMP_SIZE, "%Y%m%dT%H%M%S", &utc);
	writer_printf(&writer, "%02ld", time->tv_nsec / NANOSECONDS_PER_HUNDREDTH);
	writer_text(&writer);
}
