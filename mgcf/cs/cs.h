/*
 * The circuit-switched side of the MGCF: trunks, circuits, and calls on them by the ISUP procedures (Q.764).
 *
 * A BICC trunk's "circuits" are its call instance codes. They have no termination, and no CS_TEST. Bearer data is
 * `fields->bat`, in an APM (a CS_MESSAGE, in any state after the IAM) or any other message. Segments and elements
 * that are not understood are dealt with here. "A COT is to be expected" is ISUP_CONTINUITY_PREVIOUS_CIRCUIT.
 *
 * It knows neither SIP nor H.248: gateways and terminations are only names here. Everything belongs to the loop's
 * thread. Handlers are called from the loop, never from inside a function of this header, and may call any of them
 * but cs_destroy(). Trunks and circuits live until a reload takes them away, which it does only to idle ones.
 * A circuit has one user at a time: a call or test
 * has had its last event before the next on that circuit has its first.
 */
#pragma once

#include "common/base/control.h"
#include "common/ss7/isup_fields.h"
#include "mgcf/cs/trunk_config.h"

struct cs;
struct cs_trunk;
struct cs_circuit;
struct cs_call;

enum cs_event_type {
	/*
	 * A message that was right for the call's state: ACM, CPG, CON, ANM, SUS, RES, a successful COT, or SAM
	 * (`fields->called` is then the whole number so far); or one that only SIP-I has a use for, such as USR.
	 */
	CS_MESSAGE,
	/*
	 * An outgoing call lost its circuit before any backward message (dual seizure, blocking, reset, failed
	 * continuity check) and has been given another of the same trunk. It is as after cs_call_seize(): release the
	 * old termination, reserve the new one and send the IAM again.
	 */
	CS_REPEAT,
	/*
	 * The last event of every call, exactly once, also after cs_call_release(). The call is freed when the handler
	 * returns; REL, RLC and their timers go on without it. `fields->cause` is always present. If the far end
	 * released, `type` is ISUP_REL and there are `bytes`. A failed COT ends an incoming call so, with cause 41.
	 */
	CS_RELEASED,
};

/* Lasts until the handler returns. */
struct cs_event {
	enum cs_event_type event;
	uint8_t type; /* of the message, or 0 if none caused the event */
	const struct isup_fields *fields;
	struct slice bytes; /* the message, reassembled, in ISUP_FORM_BODY, without BAT data; or empty */
};

/* What a continuity test that belongs to no call needs on a circuit. */
enum cs_test {
	CS_TEST_NONE, /* the test is over: release the termination */
	CS_TEST_LOOP, /* return the far end's tone */
	CS_TEST_TONE, /* send the tone, listen for it, and call cs_circuit_test_result() */
};

struct cs_handler {
	/*
	 * An IAM. Returns the owner that the call's events go to. NULL refuses the call, with cause 42 unless the
	 * handler called cs_call_release(); no event follows then. If `fields->connection.continuity` is not NONE a COT
	 * is due (T8), and with THIS_CIRCUIT the circuit must be looped until it comes.
	 */
	void *(*incoming)(void *owner, struct cs_call *call, const struct cs_event *iam);
	void (*event)(void *call_owner, struct cs_call *call, const struct cs_event *event);
	/* LOOP and TONE are each followed by NONE, before any other test or call on that circuit. */
	void (*test)(void *owner, struct cs_circuit *circuit, enum cs_test test);
	/* In place of `incoming`, for a call that ended before it could be offered. May be NULL. */
	void (*missed)(void *owner, const struct cs_circuit *circuit, const struct isup_fields *iam,
		       const struct cs_event *release);
};

/* `config` has the sections m3ua_link_section and cs_trunk_section, in that order. It is held. */
struct cs *cs_create(struct loop *loop, const struct config *config, const struct cs_handler *handler, void *owner,
		     struct fault *fault);

/*
 * A reload of the [trunk] sections. Preparing changes nothing, and fails if a circuit that is in use would go; commit
 * or abandon before the loop runs again. New circuits are reset, and are out of service until cs_update_service().
 */
int cs_prepare_reload(struct cs *cs, const struct config *fresh, struct fault *fault);
void cs_commit_reload(struct cs *cs);
void cs_abandon_reload(struct cs *cs);

/* Opens the M3UA links, whose configuration must outlive the whole. Each trunk resets its circuits when it first
 * reaches the far end. */
int cs_open_links(struct cs *cs, struct fault *fault);

/* Adds `cs_commands`: links, trunks, circuits, block, unblock, reset, continuity and query. */
int cs_add_commands(struct cs *cs, struct control *control);
extern const struct control_command cs_commands[];

/* Frees calls too, with no event and no message. Harmless on NULL. */
void cs_destroy(struct cs *cs);

struct cs_status {
	bool ready; /* some trunk reaches its far end and has a circuit that is reset, unblocked and in service */
	size_t circuits;
	size_t busy; /* in a call or a test, or waiting for the RLC that ends one */
};

struct cs_status cs_status(const struct cs *cs);

/* No circuit is busy, and each far end that can be reached has acknowledged our blocking for maintenance. */
bool cs_is_settled(const struct cs *cs);

enum cs_service {
	CS_IN_SERVICE,
	CS_OUT_GRACEFUL, /* calls go on; the circuit is blocked for maintenance */
	CS_OUT_FORCED,	 /* calls end with cause 41; the circuit is blocked for hardware failure */
};

/*
 * Asks `service_of` about each termination of this gateway, and acts on what has changed. All begin as FORCED. For a
 * BICC trunk `termination` is NULL: the gateway as a whole is meant.
 */
void cs_update_service(struct cs *cs, const char *gateway,
		       enum cs_service (*service_of)(void *owner, const char *termination), void *owner);

/* Visits those that have a termination. Stops at the first negative result, and returns it. */
int cs_visit_circuits(struct cs *cs, int (*visit)(void *owner, struct cs_circuit *circuit), void *owner);

/* Trunks. Names match in any letter case. */

struct cs_trunk *cs_find_trunk(const struct cs *cs, const char *name);
const struct cs_trunk_config *cs_trunk_config(const struct cs_trunk *trunk); /* until the next reload */

/* 0 if cs_call_seize() would succeed now, or else the cause that it would give. */
unsigned cs_trunk_refusal(const struct cs_trunk *trunk, bool priority);

/*
 * In place of cs_open_links(), a trunk can be driven by hand. Messages begin with their code, and `send` must not
 * call into this header. Events wait for the loop: loop_advance(loop, 0) delivers them.
 */
void cs_trunk_attach(struct cs_trunk *trunk, int (*send)(void *owner, unsigned selection, struct slice message),
		     void *owner);
void cs_trunk_set_reachable(struct cs_trunk *trunk, bool reachable);
void cs_trunk_receive(struct cs_trunk *trunk, struct slice message);

/* Circuits. */

struct cs_trunk *cs_circuit_trunk(const struct cs_circuit *circuit);
unsigned cs_circuit_code(const struct cs_circuit *circuit);
const char *cs_circuit_name(const struct cs_circuit *circuit);	      /* "pstn/5" */
const char *cs_circuit_termination(const struct cs_circuit *circuit); /* "TDM_1/5"; NULL for BICC */

/* Answers CS_TEST_TONE. Without it the test fails after T24. Harmless when late. */
void cs_circuit_test_result(struct cs_circuit *circuit, bool passed);

/* Calls. */

/*
 * Takes an idle circuit for an outgoing call, and signals nothing yet. A `priority` call may take the trunk's
 * reserve and ignores signalling congestion. Fails with a cause as the fault's code: 34, 38, 42 or 47.
 */
struct cs_call *cs_call_seize(struct cs_trunk *trunk, bool priority, void *call_owner, struct fault *fault);

/* Changes only with CS_REPEAT. Never NULL. */
struct cs_circuit *cs_call_circuit(const struct cs_call *call);

/* Puts this text, such as "call 7 a84b4c76", before the circuit's name in log lines about the call. It is copied. */
void cs_call_set_subject(struct cs_call *call, const char *subject);

/* Whether the trunk's `continuity_check` share picks this attempt: if so, ask for THIS_CIRCUIT in the IAM. */
bool cs_call_wants_check(const struct cs_call *call);

/*
 * Sends IAM or SAM forward; ACM, CON or ANM backward; CPG, SUS, RES or APM either way. ANM becomes CON if no ACM was
 * sent. The message starts as `encapsulated` (ISUP_FORM_BODY; ignored if empty, unreadable or of another type), then
 * takes each present member of `fields` (which may be NULL); mandatory indicators that are still missing get the values
 * of an interworking exchange. What is too long for MTP is segmented. INR is answered from the IAM, with no event.
 *
 * Fails with -EPROTO if the call's state does not allow the message, -EINVAL if it cannot be encoded, and -ENOTCONN
 * if CS_REPEAT or CS_RELEASED is on its way; nothing has changed then. An IAM or an answer that no link can
 * carry ends the call with cause 38.
 */
int cs_call_send(struct cs_call *call, enum isup_type type, const struct isup_fields *fields,
		 struct slice encapsulated);

/*
 * Sends the COT that an outgoing call's IAM announced. A check of THIS_CIRCUIT that fails, or has no result within
 * T24, leads to CS_REPEAT and a recheck through the `test` handler. After PREVIOUS_CIRCUIT only success is sent:
 * release the call otherwise.
 */
int cs_call_continuity(struct cs_call *call, bool passed);

/* An incoming call has digits enough to be routed. Stops T35 (cause 28), as ST, ACM and CON do. SAMs still arrive. */
void cs_call_proceed(struct cs_call *call);

/*
 * Sends REL, or gives the circuit back in silence if no IAM was sent. `cause` may be NULL if `encapsulated` is a REL.
 * Only CS_RELEASED follows. Harmless if the call is ending already.
 */
void cs_call_release(struct cs_call *call, const struct isup_cause *cause, struct slice encapsulated);
