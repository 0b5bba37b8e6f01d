/*
 * ISUP parameters as typed values (Q.763 §3). Pure.
 *
 * One structure serves every message type: a member counts only if its `present` is set. Indicators hold the values
 * of Q.763, moved down to bit 0.
 */
#pragma once

#include "common/ss7/bat.h"
#include "common/ss7/cause.h"
#include "common/ss7/isup.h"

#define ISUP_DIGITS_MAX 32
#define ISUP_DIAGNOSTIC_MAX 30
#define ISUP_NOTIFICATIONS_MAX 4

enum isup_nature {
	ISUP_NATURE_SUBSCRIBER = 1,
	ISUP_NATURE_UNKNOWN = 2,
	ISUP_NATURE_NATIONAL = 3,
	ISUP_NATURE_INTERNATIONAL = 4,
	ISUP_NATURE_NETWORK_SPECIFIC = 5,
	/* A called number that is, or begins with, a routing number (Q.769.1). */
	ISUP_NATURE_ROUTING_NATIONAL = 6,
	ISUP_NATURE_ROUTING_NETWORK_SPECIFIC = 7,
	ISUP_NATURE_ROUTING_WITH_DIRECTORY = 8,
};

enum isup_plan { ISUP_PLAN_E164 = 1 };
enum isup_presentation { ISUP_PRESENTATION_ALLOWED, ISUP_PRESENTATION_RESTRICTED, ISUP_PRESENTATION_NOT_AVAILABLE };
enum isup_screening { ISUP_USER_NOT_VERIFIED, ISUP_USER_VERIFIED, ISUP_USER_FAILED, ISUP_NETWORK_PROVIDED };

/* Each kind of number uses the members that Q.763 gives it, and leaves the others 0. */
struct isup_number {
	bool present;
	uint8_t nature, plan, presentation, screening;
	uint8_t incomplete;	 /* calling and generic numbers */
	uint8_t internal_barred; /* called and redirection numbers: routing to an internal number is not allowed */
	bool end_of_pulsing;	 /* ST follows the digits */
	char digits[ISUP_DIGITS_MAX + 1]; /* '0' to '9', and 'A' to 'E' for codes 10 to 14 */
};

/* A parameter that is a single value. */
struct isup_value {
	bool present;
	uint8_t value;
};

/* fields.category = ISUP_VALUE(ISUP_CATEGORY_ORDINARY); */
#define ISUP_VALUE(number) ((struct isup_value){ true, (number) })

enum isup_category {
	ISUP_CATEGORY_UNKNOWN = 0,
	ISUP_CATEGORY_OPERATOR_FRENCH = 1,
	ISUP_CATEGORY_OPERATOR_ENGLISH = 2,
	ISUP_CATEGORY_OPERATOR_GERMAN = 3,
	ISUP_CATEGORY_OPERATOR_RUSSIAN = 4,
	ISUP_CATEGORY_OPERATOR_SPANISH = 5,
	ISUP_CATEGORY_ORDINARY = 10,
	ISUP_CATEGORY_PRIORITY = 11,
	ISUP_CATEGORY_DATA = 12,
	ISUP_CATEGORY_TEST = 13,
	ISUP_CATEGORY_PAYPHONE = 15,
	ISUP_CATEGORY_MOBILE_HOME = 16,
	ISUP_CATEGORY_MOBILE_VISITED = 17,
};

enum isup_medium { ISUP_MEDIUM_SPEECH = 0, ISUP_MEDIUM_64K_UNRESTRICTED = 2, ISUP_MEDIUM_3K1_AUDIO = 3 };
enum isup_continuity { ISUP_CONTINUITY_NONE, ISUP_CONTINUITY_THIS_CIRCUIT, ISUP_CONTINUITY_PREVIOUS_CIRCUIT };

struct isup_connection {
	bool present;
	uint8_t satellites, continuity, echo_control;
};

enum isup_preference { ISUP_PREFERRED_ALL_THE_WAY, ISUP_NOT_REQUIRED_ALL_THE_WAY, ISUP_REQUIRED_ALL_THE_WAY };

struct isup_forward {
	bool present;
	uint8_t international, interworking, isup_all_the_way, preference, isdn_access;
	uint8_t number_translated; /* bit M: portability has been looked up */
};

struct isup_optional_forward {
	bool present;
	uint8_t closed_user_group, segmented, connected_line_requested;
};

enum isup_charge { ISUP_CHARGE_NO_INDICATION, ISUP_NO_CHARGE, ISUP_CHARGE };
enum isup_called_status { ISUP_STATUS_NO_INDICATION, ISUP_STATUS_SUBSCRIBER_FREE, ISUP_STATUS_CONNECT_WHEN_FREE };

struct isup_backward {
	bool present;
	uint8_t charge, called_status, called_category, interworking, isup_all_the_way, isdn_access, echo_control;
};

struct isup_optional_backward {
	bool present;
	uint8_t in_band, diversion_may_occur, segmented;
};

enum isup_event_code {
	ISUP_EVENT_ALERTING = 1,
	ISUP_EVENT_PROGRESS = 2,
	ISUP_EVENT_IN_BAND = 3,
	ISUP_EVENT_FORWARDED_ON_BUSY = 4,
	ISUP_EVENT_FORWARDED_ON_NO_REPLY = 5,
	ISUP_EVENT_FORWARDED_UNCONDITIONAL = 6,
};

struct isup_event {
	bool present;
	uint8_t code, restricted;
};

enum isup_redirecting { ISUP_CALL_DIVERTED = 3, ISUP_CALL_DIVERTED_RESTRICTED = 4 };

enum isup_redirection_reason {
	ISUP_REASON_UNKNOWN,
	ISUP_REASON_BUSY,
	ISUP_REASON_NO_REPLY,
	ISUP_REASON_UNCONDITIONAL,
	ISUP_REASON_DEFLECTION_ALERTING,
	ISUP_REASON_DEFLECTION_IMMEDIATE,
	ISUP_REASON_NOT_REACHABLE,
};

struct isup_redirection {
	bool present;
	uint8_t indicator, original_reason, counter, reason;
};

enum isup_subscription { ISUP_NOTIFY_NOT_ALLOWED = 1, ISUP_NOTIFY_WITH_NUMBER, ISUP_NOTIFY_WITHOUT_NUMBER };

struct isup_diversion {
	bool present;
	uint8_t subscription, reason;
};

enum isup_notification {
	ISUP_NOTIFY_CALL_WAITING = 0x60,
	ISUP_NOTIFY_REMOTE_HOLD = 0x79,
	ISUP_NOTIFY_REMOTE_RETRIEVAL = 0x7a,
	ISUP_NOTIFY_DIVERTING = 0x7b,
};

struct isup_notifications {
	bool present;
	uint8_t count;
	uint8_t codes[ISUP_NOTIFICATIONS_MAX];
};

enum isup_portability { ISUP_PORTABILITY_NOT_QUERIED = 1, ISUP_PORTABILITY_NOT_PORTED, ISUP_PORTABILITY_PORTED };
enum isup_initiator { ISUP_BY_SUBSCRIBER, ISUP_BY_NETWORK };

struct isup_cause {
	bool present;
	uint8_t value;	  /* enum cause */
	uint8_t location; /* enum cause_location */
	uint8_t coding;	  /* 0 is ITU-T */
	uint8_t diagnostic_length;
	uint8_t diagnostic[ISUP_DIAGNOSTIC_MAX];
};

struct isup_information_request {
	bool present;
	uint8_t calling_number, category;
};

enum isup_number_response { ISUP_NUMBER_NOT_INCLUDED, ISUP_NUMBER_NOT_AVAILABLE, ISUP_NUMBER_INCLUDED = 3 };

struct isup_information {
	bool present;
	uint8_t calling_number, category, unsolicited;
};

enum isup_supervision { ISUP_MAINTENANCE, ISUP_HARDWARE_FAILURE };

/* Concerns the circuits from the message's code to that code plus `range`. */
struct isup_range {
	bool present;
	uint8_t range;
	bool has_status;    /* not in GRS, CQM and CQR */
	uint8_t status[32]; /* the first circuit is the lowest bit of the first octet */
};

struct isup_fields {
	/* IAM */
	struct isup_connection connection;
	struct isup_forward forward;
	struct isup_optional_forward optional_forward;
	struct isup_value category, medium, hop_counter;
	struct isup_number called, calling, redirecting, original_called;
	struct isup_number additional_calling; /* a generic number */
	struct isup_redirection redirection;
	/* IAM, number portability (Q.769.1). The routing number's nature is 1, national, or 2, network-specific. */
	struct isup_number called_directory, network_routing;
	struct isup_value portability;
	/* SAM */
	struct isup_number subsequent;
	/* ACM, CPG, CON, ANM */
	struct isup_backward backward;
	struct isup_optional_backward optional_backward;
	struct isup_event event;
	struct isup_notifications notifications;
	struct isup_diversion diversion;
	struct isup_number redirection_number; /* also REL */
	struct isup_value redirection_restricted;
	struct isup_number connected;
	struct isup_number additional_connected; /* a generic number */
	/* REL, CFN; also ACM and CPG, with an announcement */
	struct isup_cause cause;
	struct isup_value congestion_level;
	/* SUS and RES; COT (1 is success); INR; INF */
	struct isup_value initiator, continuity;
	struct isup_information_request information_request;
	struct isup_information information;
	/* Circuit groups */
	struct isup_value supervision;
	struct isup_range range;
	/* BICC: IAM, APM, and any message that has an optional part */
	struct bat bat;
};

/*
 * Fills `fields` from the message. An optional parameter that cannot be read counts as absent; a mandatory one
 * fails, with a Q.850 cause as the fault's code.
 */
int isup_fields_read(struct isup_fields *fields, const struct isup_message *message, struct fault *fault);

/*
 * Puts each present field into the message, in place of what it has. Other parameters, and indicator bits that have
 * no member, stay as they are. Fails on a digit that ISUP cannot carry.
 */
int isup_fields_write(const struct isup_fields *fields, struct isup_message *message, struct fault *fault);

/* Decodes and reads in one step. Returns the message type. */
int isup_fields_decode(struct isup_fields *fields, enum isup_form form, struct slice bytes, struct fault *fault);

bool isup_has_notification(const struct isup_fields *fields, uint8_t code);

static inline bool isup_range_status(const struct isup_range *range, unsigned index)
{
	return range->status[index / 8] >> index % 8 & 1;
}

static inline void isup_range_mark(struct isup_range *range, unsigned index)
{
	range->status[index / 8] |= (uint8_t)(1U << index % 8);
}
