/*
 * Building a message tree. Reserve IMS Connection Point (TS 29.332 §15.1.1) reads:
 *
 *	action = h248_add_action(message, request, H248_CONTEXT_CHOOSE);
 *	add = h248_add_command(message, action, H248_ADD, H248_CHOOSE);
 *	h248_local_control(message, add)->reserve_value = H248_ON;
 *	h248_add_local(message, add, sdp);
 *
 * Nothing here returns NULL. When memory runs out, a builder returns a scratch node that may be written and passed
 * on, and the message then fails to encode. Bytes and text are copied. An id must be in the package tables.
 * h248_add_x() appends an x; h248_x() returns the command's descriptor x, which it creates if it is absent.
 */
#pragma once

#include <time.h>

#include "common/h248/message.h"

struct h248_transaction *h248_add_transaction(struct h248_message *message, enum h248_transaction_kind kind,
					      uint32_t id);
void h248_add_ack(struct h248_message *message, struct h248_transaction *transaction, uint32_t first, uint32_t last);
struct h248_action *h248_add_action(struct h248_message *message, struct h248_transaction *transaction,
				    uint32_t context);
struct h248_topology *h248_add_topology(struct h248_message *message, struct h248_action *action,
					struct h248_termination from, struct h248_termination to, enum h248_flow flow);
struct h248_command *h248_add_command(struct h248_message *message, struct h248_action *action, enum h248_verb verb,
				      struct h248_termination termination);
void h248_add_termination(struct h248_message *message, struct h248_terminations *list,
			  struct h248_termination termination);

/* To be assigned to the `error` of a message, transaction, action or command. `text` may be NULL. */
struct h248_error *h248_new_error(struct h248_message *message, unsigned code, const char *text);

/* Media. The stream is the command's only one; it is created as stream 1. */
struct h248_media *h248_media(struct h248_message *message, struct h248_command *command);
struct h248_termination_state *h248_termination_state(struct h248_message *message, struct h248_command *command);
struct h248_stream *h248_stream(struct h248_message *message, struct h248_command *command);
struct h248_local_control *h248_local_control(struct h248_message *message, struct h248_command *command);
struct h248_sessions *h248_local(struct h248_message *message, struct h248_command *command);
struct h248_sessions *h248_remote(struct h248_message *message, struct h248_command *command);
struct h248_session *h248_add_session(struct h248_message *message, struct h248_sessions *sessions, struct slice sdp);
struct h248_session *h248_add_local(struct h248_message *message, struct h248_command *command, struct slice sdp);
struct h248_session *h248_add_remote(struct h248_message *message, struct h248_command *command, struct slice sdp);

/* Events and signals. h248_events() or h248_signals() alone gives the empty descriptor, which stops them all. */
struct h248_events *h248_events(struct h248_message *message, struct h248_command *command, uint32_t request_id);
struct h248_events *h248_observed_events(struct h248_message *message, struct h248_command *command,
					 uint32_t request_id);
struct h248_event *h248_add_event(struct h248_message *message, struct h248_events *events, uint32_t id);
struct h248_signals *h248_signals(struct h248_message *message, struct h248_command *command);
struct h248_signal *h248_add_signal(struct h248_message *message, struct h248_signals *signals, uint32_t id);
/* Returns the new list, for h248_add_signal(). */
struct h248_signals *h248_add_signal_list(struct h248_message *message, struct h248_signals *signals, uint16_t list_id);

/*
 * Properties and parameters, each with a first value. Booleans, enumerations, tones and signal names are numbers.
 * h248_add_property() goes to LocalControl or TerminationState, as the package says.
 */
struct h248_parameter *h248_add_property(struct h248_message *message, struct h248_command *command, uint32_t id,
					 int64_t number);
struct h248_parameter *h248_add_statistic(struct h248_message *message, struct h248_command *command, uint32_t id,
					  int64_t number);
struct h248_parameter *h248_add_signal_parameter(struct h248_message *message, struct h248_signal *signal, uint16_t id,
						 int64_t number);
struct h248_parameter *h248_add_event_parameter(struct h248_message *message, struct h248_event *event, uint16_t id,
						int64_t number);
struct h248_parameter *h248_add_observed_parameter(struct h248_message *message, struct h248_event *event, uint16_t id,
						   int64_t number);
/* An Annex C tag that holds octets, such as H248_ANNEX_C_TMR. */
void h248_add_tag(struct h248_message *message, struct h248_session *session, uint32_t id, struct slice octets);

/* A further value. Set the parameter's `relation` too, unless its item is a list. */
void h248_add_number(struct h248_message *message, struct h248_parameter *parameter, int64_t number);
/* Gives a string or octet string parameter its first value, in place of the number that it was added with. */
void h248_set_bytes(struct h248_message *message, struct h248_parameter *parameter, struct slice bytes);

/* Audits. `descriptors` is a mask of BIT(enum h248_descriptor), and may be 0. `id` is 0 for a target with no name. */
struct h248_audit *h248_audit(struct h248_message *message, struct h248_command *command, unsigned descriptors);
struct h248_audit_item *h248_add_audit_item(struct h248_message *message, struct h248_audit *audit,
					    enum h248_audit_target target, uint32_t id);
void h248_add_package(struct h248_message *message, struct h248_command *command, uint16_t package, unsigned version);

/* ServiceChange. In a reply, give H248_METHOD_UNSET and reason 0. */
struct h248_services *h248_services(struct h248_message *message, struct h248_command *command, enum h248_method method,
				    enum h248_reason reason);

/* Writes a wall-clock time, in UTC, to the `timestamp` of an observed event or a ServiceChange. */
void h248_timestamp(char timestamp[H248_TIMESTAMP_SIZE], const struct timespec *time);
