/*
 * The H.248 message tree: all of H.248.1 versions 1 and 2, the same for text and for binary.
 *
 * A zeroed message is empty and ready. All that hangs from it, slices included, lives in its arena until
 * h248_message_free(). Do not copy a message or a node that holds a list. Walk a list with
 * STAILQ_FOREACH(node, &list, link). A descriptor that is absent is NULL, and an enumeration that is absent is 0.
 * build.h fills a tree; codec.h reads and writes it.
 */
#pragma once

#include <sys/queue.h>

#include "common/base/arena.h"
#include "common/h248/error.h"
#include "common/h248/mid.h"
#include "common/h248/package.h"
#include "common/h248/termination.h"

#define H248_CONTEXT_NULL 0U
#define H248_CONTEXT_CHOOSE 0xfffffffeU
#define H248_CONTEXT_ALL 0xffffffffU
#define H248_REQUEST_ALL 0xffffffffU
#define H248_TIMESTAMP_SIZE 18 /* yyyymmddThhmmssss and a NUL */

/* A number that may be absent. */
struct h248_optional {
	bool present;
	uint32_t value;
};

#define H248_PRESENT(number) ((struct h248_optional){ true, (number) })

enum h248_switch { H248_UNSET, H248_OFF, H248_ON };

/* The order in which a decoder met the members of a set, four bits each, so that they are written as they came. */
typedef uint64_t h248_order;

/* Names and values */

/* The name of a package item or of a parameter, looked up in the package tables. */
struct h248_name {
	uint32_t id;			    /* from packages/ids.h; H248_ID_UNKNOWN if only `text` is known */
	const struct h248_package *package; /* as named (a parameter has its owner's); NULL if unknown or "*" */
	const struct h248_item *item;	    /* NULL if unknown or "*" */
	struct slice text;		    /* as it came, if it came as text */
};

struct h248_value {
	STAILQ_ENTRY(h248_value) link;
	enum h248_type type; /* its item's, or CHOOSE, or UNKNOWN */
	int64_t number;
	struct slice bytes;
	struct slice text;   /* as it came in text, with any quotes; always set if the type is UNKNOWN */
	struct slice binary; /* as it came in binary, if the type is UNKNOWN */
};

enum h248_relation {
	H248_EQUAL,	   /* one value; none in an audited statistic */
	H248_SUBLIST,	   /* [a, b] */
	H248_ALTERNATIVES, /* {a, b} */
	H248_RANGE,	   /* [a:b] */
	H248_GREATER,
	H248_SMALLER,
	H248_UNEQUAL,
};

/* A property, a statistic, or a parameter of an event or signal. */
struct h248_parameter {
	STAILQ_ENTRY(h248_parameter) link;
	struct h248_name name;
	enum h248_relation relation;
	STAILQ_HEAD(, h248_value) values;
};

STAILQ_HEAD(h248_parameters, h248_parameter);

struct h248_error {
	unsigned code;
	bool has_text;
	struct slice text;
};

struct h248_termination_entry {
	STAILQ_ENTRY(h248_termination_entry) link;
	struct h248_termination termination;
};

STAILQ_HEAD(h248_terminations, h248_termination_entry);

/* Media */

enum h248_mode {
	H248_MODE_UNSET,
	H248_MODE_SEND_ONLY,
	H248_MODE_RECEIVE_ONLY,
	H248_MODE_SEND_RECEIVE,
	H248_MODE_INACTIVE,
	H248_MODE_LOOPBACK,
};

enum h248_service_state { H248_STATE_UNSET, H248_STATE_TEST, H248_STATE_OUT_OF_SERVICE, H248_STATE_IN_SERVICE };

/* One session description, which binary calls a property group. */
struct h248_session {
	STAILQ_ENTRY(h248_session) link;
	struct slice sdp;		   /* lines that end in LF or CR LF; Annex C tags are turned into lines too */
	struct h248_parameters properties; /* the tags that have no SDP form, such as TMR */
};

/* A Local or Remote descriptor: alternatives, or none for "R{}". */
STAILQ_HEAD(h248_sessions, h248_session);

struct h248_local_control {
	enum h248_mode mode;
	enum h248_switch reserve_value;
	enum h248_switch reserve_group;
	struct h248_parameters properties;
};

struct h248_stream {
	STAILQ_ENTRY(h248_stream) link;
	struct h248_optional id; /* absent where the Media descriptor holds the parameters itself */
	struct h248_local_control *local_control;
	struct h248_sessions *local;
	struct h248_sessions *remote;
};

struct h248_termination_state {
	enum h248_service_state service_state;
	enum h248_switch buffer; /* ON is LockStep */
	struct h248_parameters properties;
};

struct h248_media {
	struct h248_termination_state *termination_state;
	STAILQ_HEAD(, h248_stream) streams;
};

/* Signals, events and digit maps */

enum h248_completion {
	H248_ON_TIMEOUT = 1 << 0,
	H248_ON_EVENT = 1 << 1,
	H248_ON_NEW_SIGNALS = 1 << 2,
	H248_ON_OTHER_REASON = 1 << 3,
};

STAILQ_HEAD(h248_signals, h248_signal);

/* A signal, or (if `list_id` is present) a sequential list of the signals in `list`. */
struct h248_signal {
	STAILQ_ENTRY(h248_signal) link;
	struct h248_optional list_id;
	struct h248_signals list;

	struct h248_name name;
	struct h248_optional stream;
	enum h248_signal_type type;
	struct h248_optional duration;
	unsigned notify_completion; /* of enum h248_completion */
	h248_order completion_order;
	bool keep_active;
	struct h248_parameters parameters;
};

enum h248_digit_map_timer { H248_TIMER_START, H248_TIMER_SHORT, H248_TIMER_LONG, H248_TIMER_DURATION, H248_TIMERS };

struct h248_digit_map {
	struct slice name; /* either may be empty */
	struct slice body;
	struct h248_optional timers[H248_TIMERS];
};

/* A requested, buffered or observed event. */
struct h248_event {
	STAILQ_ENTRY(h248_event) link;
	struct h248_name name;
	struct h248_optional stream;
	struct h248_parameters parameters;

	/* Requested */
	bool keep_active;
	struct h248_digit_map *digit_map;
	struct h248_signals *embedded_signals;
	struct h248_events *embedded_events;

	/* Observed */
	char timestamp[H248_TIMESTAMP_SIZE]; /* or empty */
};

/* An Events, EventBuffer or ObservedEvents descriptor. An empty one has no request id. */
struct h248_events {
	uint32_t request_id;
	STAILQ_HEAD(, h248_event) list;
};

/* Modem and Mux */

/* A modem or multiplex type: its number in Annex A, or an extension ("X-abc"), which only text can carry. */
struct h248_line_type {
	STAILQ_ENTRY(h248_line_type) link;
	unsigned number;
	struct slice extension;
};

struct h248_modem {
	STAILQ_HEAD(, h248_line_type) types;
	struct h248_parameters properties;
};

struct h248_mux {
	struct h248_line_type type;
	struct h248_terminations terminations;
};

/* Audits */

/* The first ten are in the order of the bits of auditToken. A set of them is a mask of BIT(descriptor). */
enum h248_descriptor {
	H248_DESCRIPTOR_MUX,
	H248_DESCRIPTOR_MODEM,
	H248_DESCRIPTOR_MEDIA,
	H248_DESCRIPTOR_EVENTS,
	H248_DESCRIPTOR_SIGNALS,
	H248_DESCRIPTOR_DIGIT_MAP,
	H248_DESCRIPTOR_STATISTICS,
	H248_DESCRIPTOR_OBSERVED_EVENTS,
	H248_DESCRIPTOR_PACKAGES,
	H248_DESCRIPTOR_EVENT_BUFFER,
	H248_DESCRIPTOR_AUDIT,
	H248_DESCRIPTOR_SERVICES,
	H248_DESCRIPTOR_ERROR,
	H248_DESCRIPTORS
};

enum h248_audit_target {
	H248_AUDIT_MODE,
	H248_AUDIT_RESERVE_VALUE,
	H248_AUDIT_RESERVE_GROUP,
	H248_AUDIT_CONTROL_PROPERTY, /* name */
	H248_AUDIT_LOCAL_PROPERTY,   /* name; binary only */
	H248_AUDIT_REMOTE_PROPERTY,  /* name; binary only */
	H248_AUDIT_SERVICE_STATE,
	H248_AUDIT_BUFFER,
	H248_AUDIT_STATE_PROPERTY, /* name */
	H248_AUDIT_EVENT,	   /* name; number is the request id */
	H248_AUDIT_BUFFERED_EVENT, /* name; text is a parameter's name */
	H248_AUDIT_SIGNAL,	   /* name; number is the id of its signal list */
	H248_AUDIT_DIGIT_MAP,	   /* text */
	H248_AUDIT_STATISTIC,	   /* name */
	H248_AUDIT_PACKAGE,	   /* name; number is the version */
};

/* One thing that an individual audit (version 2) asks for. */
struct h248_audit_item {
	STAILQ_ENTRY(h248_audit_item) link;
	enum h248_audit_target target;
	bool joined; /* it came in the same Media descriptor as the item before it */
	struct h248_optional stream;
	struct h248_name name;
	struct h248_optional number;
	struct slice text;
};

struct h248_audit {
	unsigned descriptors; /* that are asked for whole */
	h248_order order;
	STAILQ_HEAD(, h248_audit_item) items;
};

struct h248_package_entry {
	STAILQ_ENTRY(h248_package_entry) link;
	struct h248_name name; /* the item half of its id is H248_ID_ALL */
	unsigned version;
};

STAILQ_HEAD(h248_packages, h248_package_entry);

/* ServiceChange */

enum h248_method {
	H248_METHOD_UNSET,
	H248_METHOD_FAILOVER,
	H248_METHOD_FORCED,
	H248_METHOD_GRACEFUL,
	H248_METHOD_RESTART,
	H248_METHOD_DISCONNECTED,
	H248_METHOD_HANDOFF,
	H248_METHOD_EXTENSION,
};

/* A reply has only address, mgc_id, version, profile and timestamp. */
struct h248_services {
	enum h248_method method;
	struct slice method_extension;
	unsigned reason;	  /* the code that reason_text opens with, or 0 */
	struct slice reason_text; /* whole: "901 Cold Boot" */
	struct h248_optional delay;
	struct h248_mid address;
	struct h248_mid mgc_id;
	struct h248_optional version;
	struct slice profile; /* "threegimscsiw/1", or empty */
	char timestamp[H248_TIMESTAMP_SIZE];
	struct h248_audit *info;	   /* version 2: what has changed */
	struct h248_parameters extensions; /* text only */
};

/* Commands, actions and transactions: each serves for requests and for replies */

enum h248_verb {
	H248_ADD,
	H248_MOVE,
	H248_MODIFY,
	H248_SUBTRACT,
	H248_AUDIT_CAPABILITY,
	H248_AUDIT_VALUE,
	H248_NOTIFY,
	H248_SERVICE_CHANGE,
};

struct h248_command {
	STAILQ_ENTRY(h248_command) link;
	enum h248_verb verb;
	bool optional;
	bool wildcard_reply;
	struct h248_termination termination;

	/* An audit reply of the form "AuditValue = Context {...}": `terminations` or `error`, and nothing else. */
	bool context_audit;
	struct h248_terminations terminations;

	struct h248_media *media;
	struct h248_events *events;
	struct h248_signals *signals;
	struct h248_audit *audit; /* in a reply: the descriptors that are named with no content */
	struct h248_events *observed_events;
	struct h248_services *services;
	struct h248_packages *packages;
	struct h248_parameters *statistics;
	struct h248_events *event_buffer;
	struct h248_digit_map *digit_map;
	struct h248_modem *modem;
	struct h248_mux *mux;
	struct h248_error *error;
	h248_order order;
};

enum h248_flow { H248_BOTHWAY, H248_ISOLATE, H248_ONEWAY };

struct h248_topology {
	STAILQ_ENTRY(h248_topology) link;
	struct h248_termination from;
	struct h248_termination to;
	enum h248_flow flow;
	struct h248_optional stream;
};

enum h248_context_audit {
	H248_CONTEXT_AUDIT_TOPOLOGY = 1 << 0,
	H248_CONTEXT_AUDIT_EMERGENCY = 1 << 1,
	H248_CONTEXT_AUDIT_PRIORITY = 1 << 2,
};

struct h248_action {
	STAILQ_ENTRY(h248_action) link;
	uint32_t context;
	struct h248_optional priority;
	enum h248_switch emergency;
	STAILQ_HEAD(, h248_topology) topology;
	unsigned context_audit; /* requests: of enum h248_context_audit */
	STAILQ_HEAD(, h248_command) commands;
	struct h248_error *error; /* replies: follows the commands */
};

enum h248_transaction_kind { H248_REQUEST, H248_PENDING, H248_REPLY, H248_RESPONSE_ACK };

struct h248_ack {
	STAILQ_ENTRY(h248_ack) link;
	uint32_t first;
	uint32_t last; /* equals `first` for a single transaction */
};

struct h248_transaction {
	STAILQ_ENTRY(h248_transaction) link;
	enum h248_transaction_kind kind;
	uint32_t id;
	STAILQ_HEAD(, h248_action) actions;
	bool ack_required;	      /* replies: ImmAckRequired */
	struct h248_error *error;     /* replies: in place of the actions */
	STAILQ_HEAD(, h248_ack) acks; /* response acknowledgements */
};

struct h248_authentication {
	uint32_t security_parameter_index;
	uint32_t sequence_number;
	struct slice data;
};

struct h248_header {
	unsigned version;
	struct h248_mid mid;
	struct h248_authentication *authentication;
};

struct h248_message {
	struct arena arena;
	struct h248_header header;
	struct h248_error *error; /* in place of the transactions */
	STAILQ_HEAD(, h248_transaction) transactions;
	struct h248_transaction *broken; /* see h248_decode() */
};

/* Frees the tree and leaves the message empty and ready. */
void h248_message_free(struct h248_message *message);

/* The descriptors that a command has, as a mask of BIT(enum h248_descriptor). */
unsigned h248_command_descriptors(const struct h248_command *command);

/* The descriptor that holds what an individual audit asks for. */
enum h248_descriptor h248_audit_descriptor(enum h248_audit_target target);

/* The first error of a reply, at whatever level, or NULL. */
const struct h248_error *h248_transaction_error(const struct h248_transaction *reply);

/* The property or parameter with that id, or NULL. */
const struct h248_parameter *h248_parameter_find(const struct h248_parameters *list, uint32_t id);

/* Its first value as a number, or `otherwise` if it is absent or has none. */
int64_t h248_parameter_number(const struct h248_parameters *list, uint32_t id, int64_t otherwise);

/* For logs and error texts: "Add", "Media", "tdmc/ec", and a value as text would write it (cut short if long). */
#define H248_ITEM_TEXT_SIZE (2 * H248_NAME_SIZE)
const char *h248_verb_name(enum h248_verb verb);
const char *h248_method_name(enum h248_method method);
const char *h248_descriptor_name(enum h248_descriptor descriptor);
const char *h248_name_format(const struct h248_name *name, char text[H248_ITEM_TEXT_SIZE]);
const char *h248_value_format(const struct h248_name *name, const struct h248_value *value,
			      char text[H248_ITEM_TEXT_SIZE]);
#define H248_NAME_TEXT(name) h248_name_format(name, (char[H248_ITEM_TEXT_SIZE]){ 0 })
#define H248_VALUE_TEXT(name, value) h248_value_format(name, value, (char[H248_ITEM_TEXT_SIZE]){ 0 })
