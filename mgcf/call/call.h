/*
 * A call: a SIP session, a call on a circuit, and the bearer between them. Private to mgcf/call.
 *
 * It passes through three phases, each a state machine in a file of its own: set-up (ims_to_cs.c or cs_to_ims.c),
 * answered.c and clearing.c. It is freed once it is clearing and both of its legs have reported their end.
 */
#pragma once

#include "common/base/fsm.h"
#include "mgcf/call/bearer.h"
#include "mgcf/call/report.h"
#include "mgcf/call/route.h"
#include "mgcf/cs/cs.h"
#include "mgcf/sip/endpoint.h"
#include "mgcf/state/queue.h"

#include <sys/queue.h>

enum call_status { STATUS_RINGING = 180, STATUS_FORWARDED = 181, STATUS_PROGRESS = 183, STATUS_OK = 200 };

/* What all calls share. */
struct call_control {
	struct loop *loop;
	const struct config *config;
	const struct call_settings *settings;
	struct sip_endpoint *sip;
	struct cs *cs;
	struct gateway_pool *gateways;
	struct recorder *recorder;
	struct state_queue *queue; /* NULL without [state] */
	struct state_entry saved;  /* what belongs to no call */
	struct admission *admission;
	TAILQ_HEAD(, call) calls;
	size_t call_count;
	uint64_t last_call_id;

	LIST_HEAD(, circuit_test) circuit_tests;

	bool draining; /* every circuit is blocked, and the calls on them go on */

	/* Stopping. */
	bool stopping, signed_off;
	struct timer stop_check;
	void (*stopped)(void *owner);
	void *owner;
};

enum call_event_type {
	CALL_TIMEOUT,
	CALL_SIP_MEDIA_WANTED,
	CALL_SIP_PRECONDITIONS_MET,
	CALL_SIP_PROGRESS,
	CALL_SIP_ANSWERED,
	CALL_SIP_HELD,
	CALL_SIP_FAX_MOVED,
	CALL_SIP_ENDED,
	CALL_CS_SAM,
	CALL_CS_COT,
	CALL_CS_PROGRESS, /* ACM or CPG */
	CALL_CS_ANSWERED, /* ANM or CON */
	CALL_CS_REPEAT,
	CALL_CS_RELEASED,
	CALL_BICC_OFFERED,   /* the bearer information for the IAM is complete */
	CALL_BICC_CONNECTED, /* the notification that we asked for */
	CALL_BEARER_SETTLED, /* every procedure that was asked for has ended */
	CALL_BEARER_FAILED,
	CALL_SIGNAL_COMPLETED,
	CALL_SIGNAL_FAILED,
	CALL_CONTINUITY_VERIFIED,
	CALL_DATA_TONE,
};

extern const char *const call_event_names[];

/* Why a call ends. */
struct call_release {
	struct isup_cause cause;
	struct slice isup; /* the REL to pass on, if there is one */
};

#define CALL_RELEASE(value_) (&(struct call_release){ .cause = { true, (value_), CAUSE_BEYOND_INTERWORKING_POINT } })

struct call_event {
	struct fsm_event base;
	union {
		const struct sip_progress *progress;
		const struct sip_answer *answer;
		const struct cs_event *cs;
		const struct call_release *release; /* SIP_ENDED, CS_RELEASED and BEARER_FAILED */
		bool yes;			    /* held; the move was accepted; the check passed */
	};
};

/* What a call needs until it is answered. */
struct call_setup {
	struct isup_fields iam;
	struct route_decision decision;
	size_t attempts; /* destinations tried */
	unsigned same_trunk_retries;
	struct isup_cause cause;		      /* of a release that waits for its treatment */
	bool preconditions_pending;		      /* of an IMS caller */
	bool continuity_pending;		      /* a COT is to be sent, or awaited */
	bool connected_pending;			      /* so is BICC's notification */
	struct media_format formats[SIP_FORMATS_MAX]; /* that an IMS caller offers */
	size_t format_count;
	bool acm_sent, alerted, early_media, ringing_tone;
	unsigned deferred_status; /* the latest response that came while a COT was awaited */
	struct sip_identity connected;
	/* The IAM, and later the answer, to be passed on in or out of SIP-I. */
	uint8_t isup[SIP_ISUP_MAX];
	size_t isup_length;
	const struct treatment *treatment;
};

struct call {
	struct fsm fsm;
	struct call_control *control;
	uint64_t id;
	bool from_ims, emergency, data;
	const struct config_section *source, *destination; /* in the configuration that the call holds */
	struct allowance *allowance;			   /* of the source */
	struct number calling, called;			   /* as they arrived */
	uint64_t started_at, answered_at;
	struct sip_session *sip; /* NULL once it has ended, as is `cs` */
	struct sip_peer *peer;
	struct cs_call *cs;
	struct bearer bearer;
	struct call_setup *setup; /* NULL once the call is answered */
	struct bicc *bicc;	  /* on a BICC trunk, from the start of its bearer to its release */
	bool held_by_ims, held_by_cs;
	bool heard_fax, heard_answer_tone;
	struct report report;
	struct state_entry saved;
	char subject[160];
	TAILQ_ENTRY(call) entry;
};

static inline struct call *call_of(const struct fsm *fsm)
{
	return container_of(fsm, struct call, fsm);
}

static inline const struct call_event *call_event_of(const struct fsm_event *event)
{
	return container_of(event, struct call_event, base);
}

/* After anything that may alter what is saved of the call. One that is not answered is saved only to be cleared. */
static inline void call_changed(struct call *call)
{
	state_entry_changed(&call->saved, call->setup ? STATE_LATER : STATE_NOW);
}

/* control.c */

/* Tells the gateways which terminations the trunks use. */
int call_control_declare_terminations(struct call_control *control, struct fault *fault);

/* Brings the service state of every circuit up to date with its gateway, and with `draining`. */
void call_control_follow_gateways(struct call_control *control);

/* call.c */

struct call *call_create(struct call_control *control, const struct config_section *source);
void call_destroy(struct call *call);

/* Moves the call into a state of any of the machines. */
void call_enter(struct call *call, const struct fsm_table *machine, unsigned state);

/* An end of a leg or of the bearer that the state has no rule for releases the call. May free the call. */
void call_dispatch(struct call *call, const struct call_event *event);
#define CALL_DISPATCH(call, type_, ...) call_dispatch(call, &(struct call_event){ .base.type = (type_), __VA_ARGS__ })

/* Rewrites `subject` after the Call-ID, the circuit or the context has changed. */
void call_rename(struct call *call);

void call_log_arrival(struct call *call);

/* Keeps ISUP bytes in `setup`, or forgets them if they do not fit. */
void call_keep_isup(struct call *call, struct slice message);
struct slice call_kept_isup(const struct call *call);

/*
 * Goes on through the route's destinations, for as long as their failures are ones that it reroutes on. `attempt`
 * returns 0 if `call->destination` took the call, and `begin` follows; or else a cause. With none left the call fails.
 */
void call_try_destinations(struct call *call, const struct call_release *last_failure,
			   unsigned (*attempt)(struct call *call), void (*begin)(struct call *call));

/* Whether the call is to have an echo canceller. Only during set-up, once it is routed. */
bool call_cancels_echo(const struct call *call);

/* For the machines' tables. */
unsigned call_setup_ms(const struct fsm *fsm);
unsigned call_answer_ms(const struct fsm *fsm);
void call_time_out(struct fsm *fsm, const struct fsm_event *event);
void call_give_up_ringing(struct fsm *fsm, const struct fsm_event *event);

/* legs.c: what the SIP and CS sides report, as events. */

extern const struct sip_session_handler call_sip_handler;
void call_handle_cs_event(void *owner, struct cs_call *leg, const struct cs_event *event);

/* The phases. */

void ims_to_cs_start(struct call *call, const struct sip_setup *invite);
void cs_to_ims_start(struct call *call, const struct cs_event *iam);

/* Tells a CS caller, in ACM or CPG, that there is a tone or an announcement to hear. */
void cs_to_ims_announce(struct call *call, const struct isup_cause *cause);

void answered_start(struct call *call);
/* For a call that is taken over. */
void answered_resume(struct call *call);

/* Releases both legs and the bearer. Harmless if that is under way. */
void clearing_release(struct call *call, const struct call_release *release);

/* The same for a call that could not be completed, after any treatment that is configured for the cause. */
void clearing_fail(struct call *call, const struct call_release *release);

bool clearing_is_over(const struct call *call);
