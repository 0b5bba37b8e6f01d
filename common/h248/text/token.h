/* The keywords of the text encoding (H.248.1 B.2), in their long and compact forms. */
#pragma once

#include "common/base/slice.h"

/* EmergencyOffToken is not in the text of version 2, but peers write it, and spell it so. */
#define H248_TOKENS(X)                                                                                                 \
	X(ADD, "Add", "A")                                                                                             \
	X(AUDIT, "Audit", "AT")                                                                                        \
	X(AUDIT_CAPABILITY, "AuditCapability", "AC")                                                                   \
	X(AUDIT_VALUE, "AuditValue", "AV")                                                                             \
	X(AUTHENTICATION, "Authentication", "AU")                                                                      \
	X(BOTHWAY, "Bothway", "BW")                                                                                    \
	X(BRIEF, "Brief", "BR")                                                                                        \
	X(BUFFER, "Buffer", "BF")                                                                                      \
	X(CONTEXT, "Context", "C")                                                                                     \
	X(CONTEXT_AUDIT, "ContextAudit", "CA")                                                                         \
	X(DELAY, "Delay", "DL")                                                                                        \
	X(DIGIT_MAP, "DigitMap", "DM")                                                                                 \
	X(DISCONNECTED, "Disconnected", "DC")                                                                          \
	X(DURATION, "Duration", "DR")                                                                                  \
	X(EMBED, "Embed", "EM")                                                                                        \
	X(EMERGENCY, "Emergency", "EG")                                                                                \
	X(EMERGENCY_OFF, "EmergencyOffToken", "EGO")                                                                   \
	X(ERROR, "Error", "ER")                                                                                        \
	X(EVENT_BUFFER, "EventBuffer", "EB")                                                                           \
	X(EVENTS, "Events", "E")                                                                                       \
	X(FAILOVER, "Failover", "FL")                                                                                  \
	X(FORCED, "Forced", "FO")                                                                                      \
	X(GRACEFUL, "Graceful", "GR")                                                                                  \
	X(H221, "H221", "H221")                                                                                        \
	X(H223, "H223", "H223")                                                                                        \
	X(H226, "H226", "H226")                                                                                        \
	X(HANDOFF, "HandOff", "HO")                                                                                    \
	X(IMM_ACK_REQUIRED, "ImmAckRequired", "IA")                                                                    \
	X(INACTIVE, "Inactive", "IN")                                                                                  \
	X(IN_SERVICE, "InService", "IV")                                                                               \
	X(INT_BY_EVENT, "IntByEvent", "IBE")                                                                           \
	X(INT_BY_SIGNALS, "IntBySigDescr", "IBS")                                                                      \
	X(ISOLATE, "Isolate", "IS")                                                                                    \
	X(KEEP_ACTIVE, "KeepActive", "KA")                                                                             \
	X(LOCAL, "Local", "L")                                                                                         \
	X(LOCAL_CONTROL, "LocalControl", "O")                                                                          \
	X(LOCK_STEP, "LockStep", "SP")                                                                                 \
	X(LOOPBACK, "Loopback", "LB")                                                                                  \
	X(MEDIA, "Media", "M")                                                                                         \
	X(METHOD, "Method", "MT")                                                                                      \
	X(MGC_ID, "MgcIdToTry", "MG")                                                                                  \
	X(MODE, "Mode", "MO")                                                                                          \
	X(MODEM, "Modem", "MD")                                                                                        \
	X(MODIFY, "Modify", "MF")                                                                                      \
	X(MOVE, "Move", "MV")                                                                                          \
	X(MUX, "Mux", "MX")                                                                                            \
	X(NOTIFY, "Notify", "N")                                                                                       \
	X(NOTIFY_COMPLETION, "NotifyCompletion", "NC")                                                                 \
	X(NX64K, "Nx64Kservice", "N64")                                                                                \
	X(OBSERVED_EVENTS, "ObservedEvents", "OE")                                                                     \
	X(OFF, "OFF", "OFF")                                                                                           \
	X(ON, "ON", "ON")                                                                                              \
	X(ONEWAY, "Oneway", "OW")                                                                                      \
	X(ON_OFF, "OnOff", "OO")                                                                                       \
	X(OTHER_REASON, "OtherReason", "OR")                                                                           \
	X(OUT_OF_SERVICE, "OutOfService", "OS")                                                                        \
	X(PACKAGES, "Packages", "PG")                                                                                  \
	X(PENDING, "Pending", "PN")                                                                                    \
	X(PRIORITY, "Priority", "PR")                                                                                  \
	X(PROFILE, "Profile", "PF")                                                                                    \
	X(REASON, "Reason", "RE")                                                                                      \
	X(RECEIVE_ONLY, "ReceiveOnly", "RC")                                                                           \
	X(REMOTE, "Remote", "R")                                                                                       \
	X(REPLY, "Reply", "P")                                                                                         \
	X(RESERVED_GROUP, "ReservedGroup", "RG")                                                                       \
	X(RESERVED_VALUE, "ReservedValue", "RV")                                                                       \
	X(RESPONSE_ACK, "TransactionResponseAck", "K")                                                                 \
	X(RESTART, "Restart", "RS")                                                                                    \
	X(SEND_ONLY, "SendOnly", "SO")                                                                                 \
	X(SEND_RECEIVE, "SendReceive", "SR")                                                                           \
	X(SERVICE_CHANGE, "ServiceChange", "SC")                                                                       \
	X(SERVICE_CHANGE_ADDRESS, "ServiceChangeAddress", "AD")                                                        \
	X(SERVICE_STATES, "ServiceStates", "SI")                                                                       \
	X(SERVICES, "Services", "SV")                                                                                  \
	X(SIGNAL_LIST, "SignalList", "SL")                                                                             \
	X(SIGNAL_TYPE, "SignalType", "SY")                                                                             \
	X(SIGNALS, "Signals", "SG")                                                                                    \
	X(STATISTICS, "Statistics", "SA")                                                                              \
	X(STREAM, "Stream", "ST")                                                                                      \
	X(SUBTRACT, "Subtract", "S")                                                                                   \
	X(SYNCH_ISDN, "SynchISDN", "SN")                                                                               \
	X(TERMINATION_STATE, "TerminationState", "TS")                                                                 \
	X(TEST, "Test", "TE")                                                                                          \
	X(TIMEOUT, "TimeOut", "TO")                                                                                    \
	X(TOPOLOGY, "Topology", "TP")                                                                                  \
	X(TRANSACTION, "Transaction", "T")                                                                             \
	X(V18, "V18", "V18")                                                                                           \
	X(V22, "V22", "V22")                                                                                           \
	X(V22BIS, "V22b", "V22b")                                                                                      \
	X(V32, "V32", "V32")                                                                                           \
	X(V32BIS, "V32b", "V32b")                                                                                      \
	X(V34, "V34", "V34")                                                                                           \
	X(V76, "V76", "V76")                                                                                           \
	X(V90, "V90", "V90")                                                                                           \
	X(V91, "V91", "V91")                                                                                           \
	X(VERSION, "Version", "V")

#define H248_TOKEN_ENUMERATOR(token, long_form, compact_form) TOKEN_##token,

enum h248_token { TOKEN_NONE, H248_TOKENS(H248_TOKEN_ENUMERATOR) TOKEN_COUNT };

/* Indexed by token, and then by whether the form is the compact one. */
extern const struct slice h248_token_forms[TOKEN_COUNT][2];

/* The token that a NAME spells, in either form and any case, or TOKEN_NONE. */
enum h248_token h248_token_of(struct slice word);

const char *h248_token_name(enum h248_token token);

/* The tokens of an enumeration, indexed by its values. */
struct h248_token_set {
	const char *what; /* for "expected ..." */
	const enum h248_token *tokens;
	unsigned count;
};

extern const struct h248_token_set h248_transaction_tokens;   /* enum h248_transaction_kind */
extern const struct h248_token_set h248_verb_tokens;	      /* enum h248_verb */
extern const struct h248_token_set h248_descriptor_tokens;    /* enum h248_descriptor */
extern const struct h248_token_set h248_flow_tokens;	      /* enum h248_flow */
extern const struct h248_token_set h248_context_audit_tokens; /* the bits of enum h248_context_audit */
extern const struct h248_token_set h248_mode_tokens;	      /* enum h248_mode */
extern const struct h248_token_set h248_switch_tokens;	      /* enum h248_switch */
extern const struct h248_token_set h248_buffer_tokens;	      /* enum h248_switch */
extern const struct h248_token_set h248_state_tokens;	      /* enum h248_service_state */
extern const struct h248_token_set h248_signal_type_tokens;   /* enum h248_signal_type */
extern const struct h248_token_set h248_completion_tokens;    /* the bits of enum h248_completion */
extern const struct h248_token_set h248_method_tokens;	      /* enum h248_method */
extern const struct h248_token_set h248_mux_tokens;	      /* MuxType of Annex A */
extern const struct h248_token_set h248_modem_tokens;	      /* ModemType of Annex A */
extern const struct h248_token_set h248_audit_target_tokens;  /* enum h248_audit_target, where it has a keyword */

/* Indexed by enum h248_digit_map_timer. */
extern const char *const h248_timer_prefixes[];
