/*
 * The tags of H.248.1 A.2.
 *
 * The module has AUTOMATIC TAGS: the components of a SEQUENCE or a CHOICE are [0], [1] and so on, in their order. A
 * component that is itself a CHOICE keeps the tag of its alternative inside its own. Each enumeration below lists the
 * components of one type. Commands, transactions and context audits are numbered as message.h numbers them.
 */
#pragma once

#include "common/h248/message.h"

/* The identifier octet (X.690 §8.1.2) */
enum {
	BER_BOOLEAN = 0x01,
	BER_INTEGER = 0x02,
	BER_OCTET_STRING = 0x04,
	BER_ENUMERATED = 0x0a,
	BER_UTF8_STRING = 0x0c,
	BER_SEQUENCE = 0x10,
	BER_IA5_STRING = 0x16,
	BER_NUMBER = 0x1f,
	BER_CONSTRUCTED = 0x20,
	BER_CONTEXT = 0x80,
	BER_CLASS = 0xc0,
};

#define BER_LONG_FORM 0x80 /* in the first length octet; alone, it is the indefinite form */
#define FIELD(number) (BER_CONTEXT | (number))

enum { MEGACO_AUTHENTICATION, MEGACO_MESSAGE };
enum { AUTHENTICATION_INDEX, AUTHENTICATION_SEQUENCE, AUTHENTICATION_DATA };
enum { MESSAGE_VERSION, MESSAGE_MID, MESSAGE_BODY };
enum { BODY_ERROR, BODY_TRANSACTIONS };
enum { HOST_ADDRESS, HOST_PORT }; /* IP4Address, IP6Address and DomainName */
enum { REQUEST_ID, REQUEST_ACTIONS };
enum { REPLY_ID, REPLY_ACK_REQUIRED, REPLY_RESULT };
enum { RESULT_ERROR, RESULT_VALUE }; /* of a transaction or a ServiceChange */
enum { ACK_FIRST, ACK_LAST };
enum { ERROR_CODE, ERROR_TEXT };
enum { ACTION_CONTEXT, ACTION_PROPERTIES, ACTION_AUDIT, ACTION_COMMANDS };
enum { ACTION_REPLY_ERROR = 1, ACTION_REPLY_PROPERTIES };
enum { CONTEXT_PRIORITY, CONTEXT_EMERGENCY, CONTEXT_TOPOLOGY };
enum { TOPOLOGY_FROM, TOPOLOGY_TO, TOPOLOGY_DIRECTION, TOPOLOGY_STREAM };
enum { COMMAND_COMMAND, COMMAND_OPTIONAL, COMMAND_WILDCARD_RETURN };
enum { COMMAND_TERMINATION, COMMAND_CONTENT, COMMAND_NOTIFY_ERROR }; /* AmmRequest, AuditResult and their like */
enum { AUDIT_REPLY_CONTEXT, AUDIT_REPLY_ERROR, AUDIT_REPLY_RESULT };
enum { TERMINATION_WILDCARDS, TERMINATION_ID };
enum { MEDIA_TERMINATION_STATE, MEDIA_STREAMS };
enum { STREAMS_ONE, STREAMS_SEVERAL };
enum { STREAM_ID, STREAM_PARAMETERS };
enum { STREAM_LOCAL_CONTROL, STREAM_LOCAL, STREAM_REMOTE };
enum { CONTROL_MODE, CONTROL_RESERVE_VALUE, CONTROL_RESERVE_GROUP, CONTROL_PROPERTIES };
enum { STATE_PROPERTIES, STATE_BUFFER, STATE_SERVICE_STATE };
enum { SESSIONS_GROUPS };
enum { PARAMETER_NAME, PARAMETER_VALUE, PARAMETER_EXTRA };
enum { EXTRA_RELATION, EXTRA_RANGE, EXTRA_SUBLIST };
enum { MUX_TYPE, MUX_TERMINATIONS };
enum { MODEM_TYPES, MODEM_PROPERTIES };
enum { EVENTS_REQUEST_ID, EVENTS_LIST };
enum { EVENT_NAME, EVENT_STREAM, EVENT_ACTIONS, EVENT_PARAMETERS }; /* RequestedEvent */
enum { REPORT_PARAMETERS = 2, REPORT_TIME };			    /* EventSpec and ObservedEvent */
enum { ACTIONS_KEEP_ACTIVE, ACTIONS_DIGIT_MAP, ACTIONS_EVENTS, ACTIONS_SIGNALS };
enum { SECOND_ACTIONS_SIGNALS = 2 };
enum { SIGNALS_SIGNAL, SIGNALS_LIST };
enum { SIGNAL_LIST_ID, SIGNAL_LIST_SIGNALS };
enum { SIGNAL_NAME, SIGNAL_STREAM, SIGNAL_TYPE, SIGNAL_DURATION, SIGNAL_NOTIFY, SIGNAL_KEEP_ACTIVE, SIGNAL_PARAMETERS };
enum { DIGIT_MAP_NAME, DIGIT_MAP_VALUE };
enum { DIGIT_MAP_BODY = 3, DIGIT_MAP_DURATION }; /* after the three other timers */
enum { TIME_DATE, TIME_TIME };
enum { PACKAGES_ITEM_NAME, PACKAGES_ITEM_VERSION };
enum { AUDIT_TOKENS, AUDIT_ITEMS };
enum { AUDITED_GROUP_ID, AUDITED_GROUP };
enum { AUDITED_EVENT_REQUEST_ID, AUDITED_EVENT_NAME }; /* the stream follows a name, here as elsewhere */
enum { PROFILE_NAME, PROFILE_VERSION };		       /* the version is apart only in RFC 3015 */

enum {
	SERVICES_METHOD,
	SERVICES_ADDRESS,
	SERVICES_VERSION,
	SERVICES_PROFILE,
	SERVICES_REASON,
	SERVICES_DELAY,
	SERVICES_MGC_ID,
	SERVICES_TIME,
	SERVICES_NON_STANDARD,
	SERVICES_INFO,
};

enum { SERVICES_REPLY_MGC_ID, SERVICES_REPLY_TIME = 4 }; /* the three between are as in a request */

/* A CHOICE whose alternatives the tree numbers otherwise. */
struct ber_choice {
	const uint8_t *values; /* indexed by tag */
	unsigned count;
};

extern const struct ber_choice ber_request_descriptors; /* AmmDescriptor: enum h248_descriptor */
extern const struct ber_choice ber_reply_descriptors;	/* AuditReturnParameter: likewise */
extern const struct ber_choice ber_audited_descriptors; /* IndAuditParameter: likewise */
extern const struct ber_choice ber_mids;		/* MId: enum h248_mid_kind */
extern const struct ber_choice ber_addresses;		/* ServiceChangeAddress: likewise */

/* The tag of a value that the choice has. */
unsigned ber_choice_tag(const struct ber_choice *choice, unsigned value);

/* The letters of the SDP equivalents (H.248.1 C.11), from BER_FIRST_SDP_TAG on. */
#define BER_FIRST_SDP_TAG 0xb001U
#define BER_SDP_LETTERS "vosiuepcbzkatrm"

/* Text names a digit map whose two octets are digits "dialplan12", as the standard's examples do. */
#define BER_DIGIT_MAP_PREFIX "dialplan"
