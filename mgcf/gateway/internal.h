/* What the files of this folder share about a gateway. context_internal.h has what they share about a context. */
#pragma once

#include "common/base/fsm.h"
#include "common/base/idmap.h"
#include "common/h248/build.h"
#include "common/h248/profile.h"
#include "common/h248/transaction/link.h"
#include "mgcf/gateway/gateway.h"

#define GATEWAY_SUBJECT_SIZE 80

enum gateway_family { GATEWAY_IPV4, GATEWAY_IPV6 };

struct gateway_pool_config {
	struct config_section section;
	struct address_list listen;
	struct h248_settings settings;
	unsigned heartbeat_ms;
	unsigned response_ms;
	unsigned recovery_ms;
	unsigned restoration_delay_ms;
};

struct gateway_config {
	struct config_section section;
	struct address_list address;
	const struct h248_profile *profile;
	enum h248_encoding encoding;
	unsigned point_code;
	enum gateway_family media_family;
	bool send_speech_medium, combine_procedures;
	unsigned duration_unit_ms;
	unsigned termination_heartbeat_ms;
};

struct gateway_pool {
	struct loop *loop;
	const struct gateway_pool_config *config;
	const struct gateway_pool_handler *handler;
	void *owner;
	struct h248_mid mid;
	struct h248_listener *listener;
	STAILQ_HEAD(, gateway) gateways;
	unsigned backlog_ms;
	bool signing_off;
	struct timer sign_off_check;
};

/* A TDM termination that a trunk uses. */
struct gateway_timeslot {
	bool declared;
	enum gateway_service service;
	bool reported;			/* by a ServiceChange, which is newer than the audit in progress */
	struct gateway_context *holder; /* from its Add until its Subtract has been answered */
	struct gateway_context *waiter; /* to reserve it next */
};

/* A TDM group, in the words of TS 29.232: the most that a wildcard may name. */
struct gateway_span {
	struct idmap_node node; /* its id is the PCM system */
	STAILQ_ENTRY(gateway_span) link;
	struct gateway_timeslot timeslots[H248_MAX_TIMESLOT + 1];
};

/* What a termination can be asked to report. Sets of them are masks. */
enum gateway_event {
	GATEWAY_EVENT_CAUSE = 1 << 0,
	GATEWAY_EVENT_SIGNAL_COMPLETION = 1 << 1,
	GATEWAY_EVENT_CONTINUITY = 1 << 2,
	GATEWAY_EVENT_DIGIT = 1 << 3,
	GATEWAY_EVENT_DATA_TONE = 1 << 4,
	GATEWAY_EVENT_NETWORK_FAILURE = 1 << 5,
	GATEWAY_EVENT_HEARTBEAT = 1 << 6,
	GATEWAY_EVENT_BEARER_CHANGE = 1 << 7,
	GATEWAY_EVENT_TUNNEL = 1 << 8,
	GATEWAY_EVENT_MODIFICATION_SUPPORT = 1 << 9,
};

/* A call can do without these, so they are asked only of a gateway that has them. */
#define GATEWAY_OPTIONAL_EVENTS                                                                                        \
	(GATEWAY_EVENT_CAUSE | GATEWAY_EVENT_DATA_TONE | GATEWAY_EVENT_NETWORK_FAILURE | GATEWAY_EVENT_HEARTBEAT |     \
	 GATEWAY_EVENT_MODIFICATION_SUPPORT)

#define GATEWAY_EVENTS_OF_EVERY_TERMINATION (GATEWAY_EVENT_CAUSE | GATEWAY_EVENT_HEARTBEAT)

/* Notify requests that may wait for the reply which names their termination. */
#define GATEWAY_HELD_MAX 256

/* The parts of an audit. Sets of them are masks. */
enum gateway_audit_part {
	GATEWAY_AUDIT_PACKAGES = 1 << 0,
	GATEWAY_AUDIT_CAPABILITIES = 1 << 1,
	GATEWAY_AUDIT_CONGESTION = 1 << 2, /* not a question: it asks for congestion to be reported */
	GATEWAY_AUDIT_CONTEXTS = 1 << 3,
	GATEWAY_AUDIT_SERVICE_STATES = 1 << 4,
};

#define GATEWAY_AUDIT_AFTER_BOOT (GATEWAY_AUDIT_PACKAGES | GATEWAY_AUDIT_CONGESTION | GATEWAY_AUDIT_SERVICE_STATES)
#define GATEWAY_AUDIT_AFTER_BREAK (GATEWAY_AUDIT_AFTER_BOOT | GATEWAY_AUDIT_CONTEXTS)

struct gateway_audit {
	unsigned parts; /* that are still owed; an audit that is cut short is made up for by the next */
	size_t step;
	struct gateway_span *span;
	uint64_t answered_at;
	unsigned removals;  /* requests that removed leftovers */
	size_t again_below; /* contexts that could not be listed are tried again when we hold fewer than this */
	struct timer next;
	unsigned completed; /* audits so far */
};

enum gateway_state {
	GATEWAY_UNREGISTERED,
	GATEWAY_RESUMING, /* it was associated with the instance from which we took over */
	GATEWAY_AUDITING,
	GATEWAY_ASSOCIATED,
	GATEWAY_UNREACHABLE,
	GATEWAY_LOST,
	GATEWAY_CANCELLED, /* it took itself out of service, or we have no profile in common */
	GATEWAY_SIGNING_OFF,
	GATEWAY_SIGNED_OFF,
};

enum gateway_input {
	GATEWAY_LINK_UP,
	GATEWAY_LINK_DOWN,
	GATEWAY_TICK,
	GATEWAY_ANSWERED, /* it regards us as its controller */
	GATEWAY_SILENT,
	GATEWAY_REGISTERED,
	GATEWAY_AUDIT_WANTED,
	GATEWAY_AUDITED,
	GATEWAY_GIVEN_UP,
	GATEWAY_CANCELLATION,
	GATEWAY_LEAVE,
	GATEWAY_RETURN,
	GATEWAY_RESUME,
};

struct gateway {
	STAILQ_ENTRY(gateway) link;
	struct gateway_pool *pool;
	const struct gateway_config *config;
	char subject[GATEWAY_SUBJECT_SIZE];
	struct fsm fsm;
	struct timer tick;
	struct h248_association *association;
	bool link_up;
	struct h248_request *request; /* that the present state waits for */
	struct h248_request *order;   /* the operator's latest */
	uint64_t waiting_since;	      /* for one reply or another, without a pause */
	struct timer silence_check;

	/* From its registration and audits */
	struct h248_mid mid;
	const struct h248_profile *profile;
	unsigned version;
	enum h248_encoding encoding;
	json_t *packages, *capabilities;
	unsigned optional_events;
	bool has_bcg;
	struct gateway_audit audit;

	/* Its service is the worst of these three. */
	enum gateway_service reachability, own_service, withdrawal;
	struct timer service_report;
	bool leaving; /* we sign off once no context is left */
	bool drained; /* because the whole MGCF is draining */

	unsigned reduction; /* per cent of new calls to shed */
	unsigned shedding_debt;
	uint64_t least_round_trip_ms, wait_ms; /* the second is what the latest reply took beyond the first */
	uint64_t overloaded_until;

	struct idmap spans_by_number;
	STAILQ_HEAD(, gateway_span) spans;

	LIST_HEAD(, gateway_context) contexts;
	struct idmap contexts_by_id;
	size_t context_count;
	size_t busy_contexts; /* that wait for a reply */
	uint32_t last_request_id;

	struct h248_incoming *held[GATEWAY_HELD_MAX];
	size_t held_count;
	struct timer held_retry;
};

/* gateway.c */
struct gateway *gateway_create(struct gateway_pool *pool, const struct gateway_config *config, struct fault *fault);
void gateway_destroy(struct gateway *gateway);
int gateway_signal(struct gateway *gateway, enum gateway_input input);
/* Whether it is associated, or being audited. */
bool gateway_in_touch(const struct gateway *gateway);
void gateway_report_service(struct gateway *gateway);
void gateway_leave_if_idle(struct gateway *gateway);
/* Call just before a request is sent. */
void gateway_await_reply(struct gateway *gateway);
/* A request of a call had no reply. */
void gateway_missed_reply(struct gateway *gateway);
/* Whether the error means that the gateway does not, or not yet, take us for its controller. */
bool gateway_disowns_us(const struct h248_error *error);
/* Starts `message` as a request of one command. */
struct h248_command *gateway_begin_request(struct h248_message *message, uint32_t context, enum h248_verb verb,
					   struct h248_termination termination);

/* pool.c */
void gateway_pool_check_sign_off(struct gateway_pool *pool);

/* operator.c */
extern const struct control_command gateway_commands[];
/* No other request is sent while an order waits for its reply (TS 29.232 §12). This ends the wait. */
void gateway_end_order(struct gateway *gateway);

/* requests.c */
h248_request_handler gateway_take_request;
void gateway_retry_held_requests(struct timer *held_retry);

/* service_change.c. A handler of a command fills `reply`, or fails with an H.248.8 code. */
int gateway_take_service_change(struct gateway *gateway, const struct h248_incoming *incoming, uint32_t context,
				const struct h248_command *command, struct h248_command *reply, struct fault *fault);
struct h248_request *gateway_mgcf_restoration(struct gateway *gateway, h248_reply_handler *handler);
struct h248_request *gateway_mgcf_out_of_service(struct gateway *gateway, enum h248_method method,
						 h248_reply_handler *handler);
struct h248_request *gateway_mgcf_ordered_re_register(struct gateway *gateway, h248_reply_handler *handler);

/* audit.c */
void gateway_audit_init(struct gateway *gateway);
void gateway_audit_start(struct gateway *gateway);
/* Called when the last busy context has its reply. */
void gateway_audit_resume(struct gateway *gateway);
struct h248_request *gateway_send_heartbeat(struct gateway *gateway, h248_reply_handler *handler);

/* congestion.c */
/* Of a context's request, which still counts as busy. */
void gateway_note_round_trip(struct gateway *gateway, uint64_t ms);
void gateway_congestion_handling_activate(struct gateway *gateway, struct h248_message *message);
int gateway_congestion_handling_indication(struct gateway *gateway, const struct h248_event *event,
					   struct fault *fault);

/* timeslots.c */
struct gateway_timeslot *gateway_timeslot(const struct gateway *gateway, const struct h248_termination *termination);
void gateway_set_timeslot_service(struct gateway *gateway, struct gateway_timeslot *timeslot,
				  enum gateway_service service);
/* Calls `visit` for each declared termination that `pattern` names. */
void gateway_visit_timeslots(struct gateway *gateway, const struct h248_termination *pattern,
			     void (*visit)(struct gateway *gateway, struct gateway_timeslot *timeslot,
					   enum gateway_service service),
			     enum gateway_service service);
void gateway_free_timeslots(struct gateway *gateway);
