/* M3UA messages (RFC 4666 §3): bytes to a structure, and back. Pure. */
#pragma once

#include "common/base/cursor.h"
#include "common/base/fault.h"

#include <sys/types.h>

/* The message class is the high octet, the type the low. */
enum m3ua_kind {
	M3UA_ERR = 0x0000,
	M3UA_NTFY = 0x0001,
	M3UA_DATA = 0x0101,
	M3UA_DUNA = 0x0201,
	M3UA_DAVA = 0x0202,
	M3UA_DAUD = 0x0203,
	M3UA_SCON = 0x0204,
	M3UA_DUPU = 0x0205,
	M3UA_DRST = 0x0206,
	M3UA_ASPUP = 0x0301,
	M3UA_ASPDN = 0x0302,
	M3UA_BEAT = 0x0303,
	M3UA_ASPUP_ACK = 0x0304,
	M3UA_ASPDN_ACK = 0x0305,
	M3UA_BEAT_ACK = 0x0306,
	M3UA_ASPAC = 0x0401,
	M3UA_ASPIA = 0x0402,
	M3UA_ASPAC_ACK = 0x0403,
	M3UA_ASPIA_ACK = 0x0404,
};

/* §3.8.1 */
enum m3ua_error {
	M3UA_INVALID_VERSION = 0x01,
	M3UA_UNSUPPORTED_CLASS = 0x03,
	M3UA_UNSUPPORTED_TYPE = 0x04,
	M3UA_UNSUPPORTED_TRAFFIC_MODE = 0x05,
	M3UA_UNEXPECTED_MESSAGE = 0x06,
	M3UA_PROTOCOL_ERROR = 0x07,
	M3UA_INVALID_STREAM = 0x09,
	M3UA_MANAGEMENT_BLOCKING = 0x0d,
	M3UA_ASP_IDENTIFIER_REQUIRED = 0x0e,
	M3UA_INVALID_ASP_IDENTIFIER = 0x0f,
	M3UA_INVALID_PARAMETER_VALUE = 0x11,
	M3UA_PARAMETER_FIELD_ERROR = 0x12,
	M3UA_UNEXPECTED_PARAMETER = 0x13,
	M3UA_DESTINATION_STATUS_UNKNOWN = 0x14,
	M3UA_INVALID_NETWORK_APPEARANCE = 0x15,
	M3UA_MISSING_PARAMETER = 0x16,
	M3UA_INVALID_ROUTING_CONTEXT = 0x19,
	M3UA_NO_CONFIGURED_AS = 0x1a,
};

/* §3.8.2: the status type is the high half, the information the low. */
enum m3ua_status {
	M3UA_AS_INACTIVE = 0x10002,
	M3UA_AS_ACTIVE = 0x10003,
	M3UA_AS_PENDING = 0x10004,
	M3UA_INSUFFICIENT_ASPS = 0x20001,
	M3UA_ALTERNATE_ASP_ACTIVE = 0x20002,
};

/* §3.4.5: the high half of User/Cause. */
#define M3UA_UNEQUIPPED_USER 1U

/* A number that may be left out. */
struct m3ua_optional {
	bool present;
	uint32_t value;
};

#define M3UA_VALUE(number) ((struct m3ua_optional){ true, (number) })

/* §3.3.1 */
struct m3ua_protocol_data {
	bool present;
	uint32_t origin, destination;
	uint8_t service, network, priority, selection;
	struct slice payload;
};

/* A slice whose `data` is NULL is absent. After decoding, slices point into the bytes. */
struct m3ua_message {
	enum m3ua_kind kind;
	struct m3ua_optional error, status, traffic_mode, asp_identifier, network_appearance, user_cause, congestion;
	struct slice routing_contexts; /* 32 bits each */
	struct slice point_codes;      /* each a mask of 8 bits and a code of 24 */
	struct slice heartbeat, diagnostic;
	struct m3ua_protocol_data data;
};

/* NULL for what RFC 4666 does not define. */
const char *m3ua_kind_name(unsigned kind);
const char *m3ua_error_name(uint32_t error);

/* For a byte stream: the length of the message that begins `bytes`, 0 if it is too early to tell, or negative. */
ssize_t m3ua_measure(struct slice bytes);

/*
 * Fails with the code for an ERR as the fault's code; `kind` is set all the same. Parameters that the structure has
 * no member for are skipped.
 */
int m3ua_decode(struct m3ua_message *message, struct slice bytes, struct fault *fault);

/* The writer must be empty. Fails with -EMSGSIZE. */
int m3ua_encode(const struct m3ua_message *message, struct writer *writer);
