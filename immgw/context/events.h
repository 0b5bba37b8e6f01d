/* The events of a termination (H.248.1 §7.1.9): what it is to detect, and what it has observed. */
#pragma once

#include "immgw/context/bnc.h"
#include "immgw/context/signals.h"

#define EVENT_REQUESTS_MAX 32

/* Call-progress tones that one termination can listen for. One more detector is kept for the continuity test. */
#define EVENT_PROGRESS_TONES_MAX (ENGINE_TONE_DETECTORS_MAX - 1)

enum event_kind {
	EVENT_SIGNAL_ENDED,
	EVENT_TONE_STARTED,
	EVENT_TONE_ENDED,
	EVENT_LONG_TONE,
	EVENT_CONTINUITY_RESULT,
	EVENT_MODEM_TONE,
	EVENT_INACTIVITY,
	EVENT_BEARER_FAILED,
	EVENT_CONGESTION,
	EVENT_HEARTBEAT,
	EVENT_TUNNEL_DATA,
	EVENT_BEARER_CHANGED,
	EVENT_BEARER_MODIFIABLE,
	EVENT_DATA_ACTIVATED,
	EVENT_DATA_RATE_CHANGED, /* never observed: the one data service that we carry has one rate */
};

struct event_request {
	uint32_t name; /* the owner's number for it */
	enum event_kind kind;
	bool keep_active;	/* it does not stop the signals */
	uint32_t tones;		/* a set, for the three kinds that concern tones */
	unsigned duration_ms;	/* from which a tone is long; between heartbeats */
	bool covers_inactivity; /* of a bearer's failure: packets that stop count as one */
	unsigned changes;	/* of a bearer: a mask of BIT(enum bnc_change) */
};

struct event_requests {
	uint32_t id; /* the owner's */
	size_t count;
	struct event_request items[EVENT_REQUESTS_MAX];
};

enum bearer_failure { BEARER_SPAN_LOST, BEARER_NO_RESOURCES, BEARER_NO_ANSWER, BEARER_REFUSED };

struct observation {
	enum event_kind kind;
	union {
		struct {
			uint32_t name;
			enum signal_end end;
			bool in_list;
			uint32_t list_id;
		} signal;
		struct {
			enum tone id;
			unsigned duration_ms;
		} tone;
		struct {
			uint8_t octets[IPBCP_MESSAGE_MAX];
			size_t length;
		} tunnel;
		enum bnc_change change;
		bool passed;
		enum modem_tone modem_tone;
		enum bearer_failure failure;
		unsigned reduction_percent;
	};
};

/* The tone that a termination is hearing, which may turn out to be long. */
struct tone_watch {
	struct timer timer;
	enum tone tone;
	unsigned checked_ms; /* requests for durations up to this have been served */
	unsigned next_ms;
};

/* The first request of that kind, or NULL. */
const struct event_request *events_find(const struct event_requests *requests, enum event_kind kind);

/* The controller has shown that it knows the termination, so its heartbeat can wait (H.248.36). */
void events_postpone_heartbeat(struct termination *termination);

/* The tones that `requests` listen for, as a set. */
uint32_t events_tones(const struct event_requests *requests);

/* Turns on the detectors that the termination's requests need. */
void events_adjust_settings(const struct termination *termination, struct engine_settings *settings);

/* Tells the owner, if it asked for this. Returns whether the request is one that stops the signals. */
bool events_report(struct termination *termination, const struct observation *observation);

/* Acts on what the engine says of a termination. */
void events_take(struct termination *termination, const struct engine_event *event);

/* Stops the signals, and reports that the termination no longer carries media. */
void events_bearer_failed(struct termination *termination, enum bearer_failure failure);
