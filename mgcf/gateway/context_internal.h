/* What the files of this folder share about a context: its terminations, and its queue of procedures. */
#pragma once

#include "common/h248/bearer.h"
#include "mgcf/gateway/internal.h"
#include "mgcf/gateway/nb.h"

/* A new LocalControl or Events descriptor replaces the old one whole (H.248.1 §7.1.7), so what they hold is kept. */
struct leg_settings {
	enum h248_mode mode;
	bool reserve_value;
	enum h248_switch echo_cancelling;
	unsigned events; /* of enum gateway_event */

	bool nb;
	enum gateway_tunnel_option tunnel_option;
	bool initialises;
};

/* One of a context's two terminations. */
struct leg {
	bool reserved;
	struct h248_termination termination;
	struct leg_settings settings;
	uint32_t signal_request_id; /* the Events descriptor that came with a signal whose end we await, or 0 */
	bool has_address;
	struct gateway_bearer_address address;
};

struct step;

/* A command that is being written. */
struct draft {
	struct gateway_context *context;
	struct step *step;
	struct h248_message *message;
	struct h248_command *command;
};

/* A procedure that waits in the queue or is being run. It is one command on one termination. */
struct step {
	STAILQ_ENTRY(step) link;
	enum gateway_procedure procedure;
	enum gateway_side side;
	enum h248_verb verb;
	/* Adds the descriptors, and changes `settings`. It may run more than once. NULL for a Subtract. */
	void (*write)(const struct draft *draft);
	/* Takes what the reply says, if anything is wanted from it. */
	int (*read)(struct gateway_context *context, const struct step *step, const struct h248_command *reply,
		    struct fault *fault);
	bool replaces_signals;

	/* The procedure's arguments; each uses some. */
	enum gateway_through_connection through;
	bool on;
	struct gateway_circuit circuit; /* its name is not kept, but parsed into `termination` */
	struct gateway_bearer bearer;	/* its codec is kept in `codec`, and its tunnel data after `media` */
	struct h248_tag codec;
	struct h248_termination termination;
	uint32_t signal; /* 0 for none */
	unsigned duration_ms, announcement, cycles;
	struct media_description *local, *remote; /* in `media`, or NULL */

	/* What the leg will have if the command succeeds. */
	struct leg_settings settings;
	uint32_t signal_request_id;
	bool asked_optional_events, spares_optional_events;

	bool has_companion; /* its transaction has the next step's command too */
	bool has_succeeded; /* as a companion, so that only the call is still to be told */

	struct media_description media[];
};

/* An observed event that waits to be handed to the call. */
struct report {
	STAILQ_ENTRY(report) link;
	enum gateway_event event;
	enum gateway_side side;
	uint32_t request_id;
	int value;
	unsigned duration_ms;
	size_t length;
	uint8_t data[];
};

struct gateway_context {
	struct idmap_node node; /* its id is the context's, and 0 while the gateway holds none */
	LIST_ENTRY(gateway_context) link;
	struct gateway *gateway;
	struct gateway_context_options options;
	const struct gateway_context_handler *handler; /* NULL once the call is to hear no more */
	void *owner;

	struct leg legs[GATEWAY_SIDE_COUNT];
	struct media_description local;
	struct gateway_timeslot *held, *awaited;

	STAILQ_HEAD(, step) steps;
	STAILQ_HEAD(, report) reports;
	unsigned step_count, report_count;
	struct timer wake;
	struct h248_request *request; /* of the first step and any companion, or of the release */
	unsigned retries;
	uint64_t sent_at, retry_at, next_digit_at;

	const char *loss; /* why it is lost, or NULL */
	bool released;
	bool listed;	/* by the reply to an audit that is being read */
	bool uncertain; /* the gateway may hold other terminations in it than we think */
};

/* context.c */
struct gateway_context *gateway_context_allocate(struct gateway *gateway);
const char *gateway_context_subject(const struct gateway_context *context);
/* Has the context look at its queues, from the loop. */
void gateway_context_wake(struct gateway_context *context);
/* The call cannot go on, but what the gateway holds has still to be released. `reason` is a literal. */
void gateway_context_lose(struct gateway_context *context, const char *reason);
/* The same, for a context that the gateway no longer holds. */
void gateway_context_forget(struct gateway_context *context, const char *reason);
void gateway_context_set_id(struct gateway_context *context, uint32_t id);
void gateway_context_let_go_of_timeslot(struct gateway_context *context);
void gateway_context_stop_waiting(struct gateway_context *context);
void gateway_context_destroy(struct gateway_context *context);

struct gateway_context *gateway_find_context(const struct gateway *gateway, uint32_t id);
void gateway_wake_contexts(struct gateway *gateway);
void gateway_repeat_requests(struct gateway *gateway);
void gateway_lose_contexts(struct gateway *gateway, const char *reason);
void gateway_forget_contexts(struct gateway *gateway, const char *reason);
/* Loses each context, of those that `id` names, with a termination that `pattern` names. */
void gateway_lose_terminations(struct gateway *gateway, uint32_t id, const struct h248_termination *pattern);
void gateway_free_contexts(struct gateway *gateway);

/* queue.c. A step is copied, with the descriptions that are not NULL. */
int gateway_context_enqueue(struct gateway_context *context, const struct step *step,
			    const struct media_description *local, const struct media_description *remote);
void gateway_context_run(struct timer *wake);
void gateway_context_cancel_request(struct gateway_context *context);
void gateway_context_end_request(struct gateway_context *context);
void gateway_context_drop_steps(struct gateway_context *context);
/* These end the first step, and tell the call last of all. */
void gateway_step_complete(struct gateway_context *context);
void gateway_step_fail(struct gateway_context *context, enum gateway_failure failure, const struct fault *fault);
void gateway_step_refuse(struct gateway_context *context, enum gateway_failure failure, const char *text);

/* reply.c. The owner of each request is its context. */
void gateway_take_step_reply(void *owner, const struct h248_transaction *reply);
void gateway_take_release_reply(void *owner, const struct h248_transaction *reply);
/* A command may have been run. A release of the whole context, or else the next audit, removes what it made. */
void gateway_context_doubt(struct gateway_context *context);

/* connection.c */
void gateway_draft_local_control(const struct draft *draft);
void gateway_draft_through_connection(const struct draft *draft);
struct h248_bearer gateway_medium_bearer(const struct gateway *gateway, enum gateway_medium medium);

/* nb.c */
void gateway_draft_nb_properties(const struct draft *draft);

/* release.c. The first returns its Subtract. */
struct h248_command *gateway_release_termination(const struct leg *leg, struct h248_message *message,
						 struct h248_action *action);
void gateway_release_terminations(struct gateway_context *context, struct h248_message *message);
void gateway_remove_hanging_termination(struct gateway *gateway, uint32_t id,
					const struct h248_termination *termination);

/* events.c */
/* Notes a package that the gateway has listed. */
void gateway_offer_events(struct gateway *gateway, uint16_t package);
uint32_t gateway_new_request_id(struct gateway *gateway);
/* Writes the Events descriptor of `settings`, and returns its request id. */
uint32_t gateway_draft_events(const struct draft *draft);
/* Whether the command is a Notify that may have overtaken the reply to its termination's Add. */
bool gateway_notify_is_early(const struct gateway *gateway, uint32_t id, const struct h248_command *command);
int gateway_take_notify(struct gateway *gateway, uint32_t id, const struct h248_command *command, struct fault *fault);
void gateway_context_deliver_report(struct gateway_context *context);

/* signals.c */
void gateway_draft_continuity_check(const struct draft *draft);
void gateway_draft_continuity_check_response(const struct draft *draft);
