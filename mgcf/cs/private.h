/* The objects of the CS side, and what its files offer one another. */
#pragma once

#include "common/base/fsm.h"
#include "common/base/idmap.h"
#include "mgcf/cs/cs.h"
#include "mgcf/cs/hunt.h"

#define GROUP_MAX 32 /* circuits that one group message may affect */
#define SUBJECT_MAX 128

/* Where we say that a release began. */
#define OUR_LOCATION CAUSE_BEYOND_INTERWORKING_POINT

enum circuit_state {
	CIRCUIT_IDLE,
	CIRCUIT_SEIZED, /* by an outgoing call that has sent nothing yet */
	CIRCUIT_AWAITING_ACM,
	CIRCUIT_AWAITING_ANM,
	CIRCUIT_AWAITING_INF,
	CIRCUIT_COLLECTING,
	CIRCUIT_PROCEEDING,
	CIRCUIT_ALERTING,
	CIRCUIT_ANSWERED,
	CIRCUIT_SUSPENDED_BY_USER,
	CIRCUIT_SUSPENDED_BY_NETWORK,
	CIRCUIT_RELEASING,
	CIRCUIT_TESTING,
	CIRCUIT_RESETTING,
};

/* The messages that are repeated until they are acknowledged. The first three concern one circuit. */
enum procedure {
	PROCEDURE_RSC,
	PROCEDURE_BLO,
	PROCEDURE_UBL,
	PROCEDURE_GRS,
	PROCEDURE_CGB_MAINTENANCE,
	PROCEDURE_CGU_MAINTENANCE,
	PROCEDURE_CGB_HARDWARE,
	PROCEDURE_CGU_HARDWARE,
	PROCEDURE_CQM,
	PROCEDURE_COUNT,
};

#define SINGLE_PROCEDURES PROCEDURE_GRS
#define GROUP_PROCEDURES (PROCEDURE_COUNT - SINGLE_PROCEDURES)
#define RESETS (BIT(PROCEDURE_RSC) | BIT(PROCEDURE_GRS))
#define MAINTENANCE_BLOCKING (BIT(PROCEDURE_BLO) | BIT(PROCEDURE_CGB_MAINTENANCE))
#define MAINTENANCE_UNBLOCKING (BIT(PROCEDURE_UBL) | BIT(PROCEDURE_CGU_MAINTENANCE))

/* One procedure's timers, for one circuit or one group. Its message names the circuits that await the procedure. */
struct request {
	enum procedure procedure;
	struct cs_circuit *const *first;
	size_t count;
	struct timer repeat, alarm;
	bool overdue; /* the alarm has been raised, and only its timer still repeats the message */
};

/* Up to GROUP_MAX circuits with consecutive codes. */
struct group {
	struct request requests[GROUP_PROCEDURES];
};

struct cs_circuit {
	struct cs_trunk *trunk;
	struct group *group;
	unsigned code;
	char name[SUBJECT_MAX / 2], subject[SUBJECT_MAX];
	struct idmap_node by_address;
	struct hunt_member hunting;

	struct fsm fsm, continuity;
	struct cs_call *call;
	bool outgoing;
	bool held;
	struct isup_message *segmented; /* waits for its SGM, or for more BAT segments */
	struct timer reassembly, t5;
	struct isup_cause release_cause; /* of the REL that T1 repeats */
	bool release_unsent;

	enum cs_test test_wanted, test_running;
	bool due; /* in the list of circuits that the handler must hear about */
	TAILQ_ENTRY(cs_circuit) due_entry;

	bool blocked_locally[2], blocked_remotely[2]; /* by enum isup_supervision */
	bool blocked_by_operator;
	enum cs_service service;
	bool unequipped; /* at the far end, which has sent UCIC */
	bool usable;
	unsigned awaiting; /* a bit for each procedure whose acknowledgement is due */
	struct request requests[SINGLE_PROCEDURES];
	struct cs_circuit *self; /* the list that those requests are for */

	bool stays;	    /* through the reload that is being prepared */
	char termination[]; /* empty for BICC */
};

struct cs_trunk {
	struct cs *cs;
	const struct cs_trunk_config *config;
	char subject[SUBJECT_MAX / 2];
	bool stays, alarmed;
	struct cs_circuit **circuits; /* in order of code */
	struct group *groups;
	size_t circuit_count, group_count, usable, busy;
	struct hunt hunt;
	unsigned check_credit; /* percent that have built up towards the next continuity check */

	int (*send)(void *owner, unsigned selection, struct slice message);
	void *send_owner;
	struct m3ua_link_set *link_set;
	bool reachable;
	struct timer t4; /* runs while the far end's user part is unavailable */
	struct timer gateway_wait;
};

struct cs {
	struct loop *loop;
	const struct config *config;
	const struct cs_handler *handler;
	void *owner;
	struct m3ua *m3ua;
	bool links_open;
	struct plan *plan; /* of a reload that is prepared */
	struct cs_trunk **trunks;
	size_t trunk_count;
	struct idmap circuits;
	LIST_HEAD(, cs_call) calls;
	STAILQ_HEAD(, cs_call) due_calls;
	TAILQ_HEAD(, cs_circuit) due_circuits;
	struct timer delivery;
};

enum call_fate { CALL_GOES_ON, CALL_REPEATS, CALL_ENDS };

struct cs_call {
	struct cs_circuit *circuit; /* which no longer points back once the fate is sealed */
	void *owner;
	LIST_ENTRY(cs_call) entry;
	STAILQ_ENTRY(cs_call) due_entry;
	bool due;
	bool known; /* to the call layer; from then on the call holds its circuit */
	bool refused, priority, wants_check;
	bool heard; /* the far end has sent something for it */
	unsigned repeats;
	enum call_fate fate;
	struct isup_cause cause;
	struct queued *release; /* the far end's REL */
	STAILQ_HEAD(, queued) queue;
	size_t queue_length;
	struct isup_number called;  /* incoming: the digits so far */
	struct isup_number calling; /* outgoing: for INF */
	struct isup_value category;
	char subject[SUBJECT_MAX / 2];
};

/* A message from the far end that has passed the checks of receive.c. */
struct received {
	struct isup_message message;
	struct isup_fields fields;
	/* For an IAM, why its call must be released; for a REL, the cause that its RLC must carry. */
	struct isup_cause objection;
};

/* The messages that one step of a call sends: at most an IAM, its segments and a SAM. It must not be copied. */
struct packets {
	size_t count, used;
	struct {
		uint8_t type;
		struct slice bytes;
	} items[BAT_SEGMENTS_MAX + 1];
	uint8_t bytes[ISUP_ENCODED_MAX];
};

static inline bool is_bicc(const struct cs_trunk *trunk)
{
	return trunk->config->protocol == CS_PROTOCOL_BICC;
}

static inline enum isup_form cs_trunk_form(const struct cs_trunk *trunk)
{
	return is_bicc(trunk) ? ISUP_FORM_BICC : ISUP_FORM_CIRCUIT;
}

static inline struct isup_cause our_cause(uint8_t value)
{
	return (struct isup_cause){ .present = true, .value = value, .location = OUR_LOCATION };
}

static inline unsigned cs_circuit_timer_ms(const struct cs_circuit *circuit, unsigned number)
{
	return circuit->trunk->config->timer_ms[number];
}

/* layout.c */

/* Frees the trunks and circuits, but for those that stay. */
void cs_dismantle(struct cs *cs);

/* trunk.c: the way to the far end. */

const char *cs_message_name(uint8_t type);

void cs_trunk_init(struct cs_trunk *trunk);
void cs_trunk_destroy(struct cs_trunk *trunk);
struct m3ua_link_set *cs_trunk_make_link_set(struct cs_trunk *trunk, const struct cs_trunk_config *config);

/* In place of the one that it has. */
void cs_trunk_use_link_set(struct cs_trunk *trunk, struct m3ua_link_set *link_set);

/* Call after any change that may affect whether the trunk can carry calls. */
void cs_trunk_review(struct cs_trunk *trunk);
void cs_trunk_follow_service(struct cs_trunk *trunk);
bool cs_trunk_is_up(const struct cs_trunk *trunk);

/* Any message shows that the far end's user part is available. */
void cs_trunk_heard(struct cs_trunk *trunk);

/* Also finds the circuits of other trunks between the same two points. */
struct cs_circuit *cs_trunk_find_circuit(const struct cs_trunk *trunk, unsigned code);
uint64_t cs_trunk_circuit_address(const struct cs_trunk *trunk, unsigned code);

/* Segments the message if need be. */
int cs_packets_add(struct packets *packets, const struct cs_trunk *trunk, struct isup_message *message,
		   struct fault *fault);
int cs_circuit_send_packets(struct cs_circuit *circuit, const struct packets *packets);
int cs_trunk_send_message(struct cs_trunk *trunk, struct isup_message *message);

/* `fields` may be NULL. */
int cs_trunk_send(struct cs_trunk *trunk, unsigned code, enum isup_type type, const struct isup_fields *fields);
int cs_circuit_send(struct cs_circuit *circuit, enum isup_type type, const struct isup_fields *fields);

/* receive.c */

/* Forgets a message that waits for more segments. */
void cs_circuit_drop_segment(struct cs_circuit *circuit);
void cs_circuit_segment_overdue(struct timer *timer);

/* circuit.c: what a circuit is good for. */

void cs_circuit_init(struct cs_circuit *circuit, struct cs_trunk *trunk);
void cs_circuit_destroy(struct cs_circuit *circuit);
void cs_circuit_enter(struct cs_circuit *circuit, enum circuit_state state);

/* The length of the timer that the present state of one of the circuit's machines names, such as "T7". */
unsigned cs_circuit_state_timer_ms(const struct cs_circuit *circuit, const struct fsm *fsm);

/* Call after any change that may affect whether the circuit can be hunted. */
void cs_circuit_review(struct cs_circuit *circuit);
/* While the call layer knows of a call or test on a circuit, it is not hunted and the far end's next one waits. */
void cs_circuit_hold(struct cs_circuit *circuit);
void cs_circuit_let_go(struct cs_circuit *circuit);

void cs_circuit_set_call(struct cs_circuit *circuit, struct cs_call *call);
void cs_circuit_want_test(struct cs_circuit *circuit, enum cs_test test);
void cs_circuit_deliver(struct cs_circuit *circuit);
bool cs_circuit_is_busy(const struct cs_circuit *circuit);
bool cs_circuit_in_service(const struct cs_circuit *circuit);

/* Q.764 §2.9.1.4: whether our call goes on when two IAMs cross. */
bool cs_circuit_is_ours(const struct cs_circuit *circuit);

/* call.c: the call layer's objects, and the events that wait for it. */

struct cs_call *cs_call_create(struct cs_circuit *circuit);
struct cs_call *cs_call_create_incoming(struct cs_circuit *circuit, const struct received *iam);

/* Fails if too much waits already. */
int cs_call_queue(struct cs_call *call, const struct isup_message *message);

/* Writes these fields into the IAM of a call that has not been offered yet. */
void cs_call_amend_iam(struct cs_call *call, const struct isup_fields *fields);
void cs_call_schedule(struct cs_call *call);

/* Each parts the circuit from its call, if it has one, and leaves the circuit's state to the caller. */
void cs_call_end(struct cs_circuit *circuit, const struct isup_cause *cause, const struct isup_message *release);
void cs_call_repeat_or_end(struct cs_circuit *circuit, uint8_t cause);

/* The call layer releases, and wants to hear no more. `release` is the REL to send, or NULL. */
void cs_call_give_up(struct cs_call *call, const struct isup_cause *cause, const struct packets *release);

void cs_calls_deliver(struct timer *timer);

/* Not for a call that is due, unless the whole is being destroyed. */
void cs_call_destroy(struct cs_call *call);

/* call_message.c */

/* INR, IDR and FAR, which the call layer does not hear of. */
void cs_call_answer_request(const struct cs_call *call, const struct received *request);

/* basic_call.c: the circuit's state machine. */

void cs_basic_call_init(struct cs_circuit *circuit);
void cs_basic_call_receive(struct cs_circuit *circuit, const struct received *received);

/* Fails with -EPROTO if the state does not allow the message. */
int cs_basic_call_send(struct cs_circuit *circuit, enum isup_type type, const struct packets *packets);
void cs_basic_call_proceed(struct cs_circuit *circuit);

/* Ends any call, with REL if the far end knows of it. `packets`, which may be NULL, is the REL to send first. */
void cs_basic_call_release(struct cs_circuit *circuit, const struct isup_cause *cause, const struct packets *packets);

/* Moves a call that has had no backward message to another circuit. */
void cs_basic_call_withdraw(struct cs_circuit *circuit);

/* Ends any call or test without a message. The circuit becomes idle, unless it awaits a reset of ours. */
void cs_basic_call_clear(struct cs_circuit *circuit);
void cs_basic_call_resend_release(struct cs_circuit *circuit);

/* A message that was kept for a link has been dropped after all. */
void cs_basic_call_note_loss(struct cs_circuit *circuit, uint8_t type);

/* continuity.c */

void cs_continuity_init(struct cs_circuit *circuit);
void cs_continuity_destroy(struct cs_circuit *circuit);
void cs_continuity_stop(struct cs_circuit *circuit);

/* After an IAM with this indicator, sent or received. */
void cs_continuity_begin(struct cs_circuit *circuit, enum isup_continuity indicator);

/* COT, CCR and LPA. Fails with -EPROTO if the message is unexpected. */
int cs_continuity_receive(struct cs_circuit *circuit, const struct received *received);

/* Begins a test call on an idle circuit. */
void cs_continuity_test(struct cs_circuit *circuit);

/* request.c: what we ask of the far end. */

void cs_requests_init(struct request *requests, enum procedure from, enum procedure to, struct cs_circuit *const *first,
		      size_t count, struct loop *loop);
void cs_requests_stop(struct request *requests, size_t count);

/* The message leaves when the present dispatch has ended, so that one serves a whole group. */
void cs_request_start(struct cs_circuit *circuit, enum procedure procedure);

/* Sends at once; the procedure must be one for a single circuit. An `overdue` one is repeated only slowly. */
void cs_request_start_now(struct cs_circuit *circuit, enum procedure procedure, bool overdue);

/* Returns whether the circuit awaited one of these procedures, given as bits. */
bool cs_request_settle(struct cs_circuit *circuit, unsigned settled);

/* The name of a message whose acknowledgement the circuit awaits, or NULL. */
const char *cs_request_outstanding(const struct cs_circuit *circuit);

/* Sends again what is outstanding, of this procedure and the later ones. */
void cs_requests_resume(struct cs_trunk *trunk, enum procedure from);

/* supervision.c: resets, blocking and queries. */

/* These return false for a message that is none of their business. */
bool cs_supervision_receive_group(struct cs_trunk *trunk, const struct received *received);
bool cs_supervision_receive(struct cs_circuit *circuit, const struct received *received);

/* `procedure` is PROCEDURE_RSC or PROCEDURE_GRS. */
void cs_supervision_reset(struct cs_circuit *circuit, enum procedure procedure);
void cs_supervision_block(struct cs_circuit *circuit, bool blocked, bool as_group);

/* Blocks or unblocks as the termination's service state requires. */
void cs_supervision_follow_service(struct cs_circuit *circuit);

/* Tells the far end again how we have blocked, or not blocked, a circuit. */
void cs_supervision_restate(struct cs_circuit *circuit, enum isup_supervision kind, bool as_group);
void cs_supervision_set_remote_block(struct cs_circuit *circuit, enum isup_supervision kind, bool blocked);
void cs_supervision_set_unequipped(struct cs_circuit *circuit);

/* Whether blocking lets this IAM in. */
bool cs_supervision_admits(struct cs_circuit *circuit, const struct isup_fields *iam);

/* query.c */

/* After an outage, in which messages may have been lost. */
void cs_query_calls(struct cs_trunk *trunk);
void cs_query_answer(struct cs_trunk *trunk, const struct received *query);
void cs_query_take_response(struct cs_trunk *trunk, const struct received *response);
