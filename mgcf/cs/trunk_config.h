/* The [trunk NAME] section. */
#pragma once

#include "common/media/cs_codec.h"
#include "common/ss7/m3ua.h"

#define CS_CIRCUITS_MAX 65536 /* of one trunk */

enum cs_protocol { CS_PROTOCOL_ISUP, CS_PROTOCOL_BICC };
enum cs_bearer_setup { CS_FAST_FORWARD, CS_DELAYED_FORWARD, CS_DELAYED_BACKWARD };
enum cs_hunting { CS_HUNT_CONTROLLED, CS_HUNT_ASCENDING, CS_HUNT_DESCENDING };
enum cs_link_mode { CS_LINKS_LOADSHARE, CS_LINKS_OVERRIDE };

/* What an outgoing call does until the caller's preconditions are met. */
enum cs_preconditions { CS_PRECONDITIONS_HOLD, CS_PRECONDITIONS_CONTINUITY };

/* Consecutive circuit codes on consecutive timeslots of one span. */
struct cs_circuit_range {
	unsigned first, last;
	const char *span; /* "TDM_1/"; NULL for BICC */
	unsigned first_timeslot;
};

struct cs_circuit_ranges {
	struct cs_circuit_range *items; /* in order of code */
	size_t count;
};

#define CS_TIMER_LAST 36

struct cs_trunk_config {
	struct config_section section;
	enum cs_protocol protocol;
	struct config_list links;
	enum cs_link_mode link_mode;
	unsigned recovery_ms;
	unsigned local_point_code, remote_point_code;
	enum m3ua_network network;
	const char *gateway; /* not resolved here */
	struct cs_circuit_ranges circuits;
	enum cs_hunting hunting;
	unsigned priority_reserve;
	unsigned max_calls, max_call_rate; /* call control applies these */
	unsigned repeat_attempts;
	enum cs_preconditions preconditions;
	unsigned continuity_percent;
	unsigned iam_digits;
	bool request_calling_number;
	bool pass_on_unknown;
	bool send_ucic;
	bool reset_at_start;
	bool query_after_outage;
	unsigned gateway_wait_ms;
	unsigned timer_ms[CS_TIMER_LAST + 1]; /* by the timer's number in Q.764 */
	/* BICC */
	enum cs_bearer_setup bearer_setup;
	bool bearer_notification, codec_negotiation;
	struct cs_codec_list codecs;
	unsigned reassembly_ms;
};

/* List it after m3ua_link_section. */
extern const struct config_section_type cs_trunk_section;

/* The same for all trunks between the same two points of a network, which share one space of circuit codes. */
uint64_t cs_trunk_relation(const struct cs_trunk_config *config);

/* Whether a trunk that has one of these can change to the other and remain the same trunk. */
bool cs_trunk_configs_agree(const struct cs_trunk_config *a, const struct cs_trunk_config *b);

/* Reads "5" or "1-31". */
int cs_parse_codes(struct slice text, unsigned *first, unsigned *last, struct fault *fault);
