/*
 * ITU ISUP (Q.763) and BICC messages: bytes to a list of parameters, and back. Pure: no socket, clock or allocation.
 *
 * A message holds every parameter as octets, known or not, so that it can be passed on unchanged. isup_fields.h
 * gives the parameters their types.
 */
#pragma once

#include "common/base/cursor.h"
#include "common/base/fault.h"

#define ISUP_CIC_MAX 4095
#define ISUP_PARAMETERS_MAX 64
#define ISUP_VALUES_MAX 2560 /* octets of all parameters together */
#define ISUP_ENCODED_MAX (ISUP_VALUES_MAX + 2 * ISUP_PARAMETERS_MAX + 8)

/* What narrowband MTP carries: a signalling information field of 272 octets, less the routing label. */
#define ISUP_MTP_MAX 268

/* Q.763 table 4. */
enum isup_type {
	ISUP_IAM = 0x01,
	ISUP_SAM = 0x02,
	ISUP_INR = 0x03,
	ISUP_INF = 0x04,
	ISUP_COT = 0x05,
	ISUP_ACM = 0x06,
	ISUP_CON = 0x07,
	ISUP_FOT = 0x08,
	ISUP_ANM = 0x09,
	ISUP_REL = 0x0c,
	ISUP_SUS = 0x0d,
	ISUP_RES = 0x0e,
	ISUP_RLC = 0x10,
	ISUP_CCR = 0x11,
	ISUP_RSC = 0x12,
	ISUP_BLO = 0x13,
	ISUP_UBL = 0x14,
	ISUP_BLA = 0x15,
	ISUP_UBA = 0x16,
	ISUP_GRS = 0x17,
	ISUP_CGB = 0x18,
	ISUP_CGU = 0x19,
	ISUP_CGBA = 0x1a,
	ISUP_CGUA = 0x1b,
	ISUP_FAR = 0x1f,
	ISUP_FAA = 0x20,
	ISUP_FRJ = 0x21,
	ISUP_LPA = 0x24,
	ISUP_GRA = 0x29,
	ISUP_CQM = 0x2a,
	ISUP_CQR = 0x2b,
	ISUP_CPG = 0x2c,
	ISUP_USR = 0x2d,
	ISUP_UCIC = 0x2e,
	ISUP_CFN = 0x2f,
	ISUP_NRM = 0x32,
	ISUP_FAC = 0x33,
	ISUP_UPT = 0x34,
	ISUP_UPA = 0x35,
	ISUP_IDR = 0x36,
	ISUP_IRS = 0x37,
	ISUP_SGM = 0x38,
	ISUP_LOP = 0x40,
	ISUP_APM = 0x41,
	ISUP_PRI = 0x42,
};

/* Q.763 table 5: those that the code names. isup_parameter_name() knows the rest. */
enum isup_code {
	ISUP_END_OF_PARAMETERS = 0x00,
	ISUP_TRANSMISSION_MEDIUM = 0x02,
	ISUP_ACCESS_TRANSPORT = 0x03,
	ISUP_CALLED_NUMBER = 0x04,
	ISUP_SUBSEQUENT_NUMBER = 0x05,
	ISUP_NATURE_OF_CONNECTION = 0x06,
	ISUP_FORWARD_INDICATORS = 0x07,
	ISUP_OPTIONAL_FORWARD_INDICATORS = 0x08,
	ISUP_CALLING_CATEGORY = 0x09,
	ISUP_CALLING_NUMBER = 0x0a,
	ISUP_REDIRECTING_NUMBER = 0x0b,
	ISUP_REDIRECTION_NUMBER = 0x0c,
	ISUP_INFORMATION_REQUEST = 0x0e,
	ISUP_INFORMATION_INDICATORS = 0x0f,
	ISUP_CONTINUITY_INDICATORS = 0x10,
	ISUP_BACKWARD_INDICATORS = 0x11,
	ISUP_CAUSE = 0x12,
	ISUP_REDIRECTION_INFORMATION = 0x13,
	ISUP_SUPERVISION_TYPE = 0x15,
	ISUP_RANGE_AND_STATUS = 0x16,
	ISUP_FACILITY_INDICATOR = 0x18,
	ISUP_USER_SERVICE_INFORMATION = 0x1d,
	ISUP_USER_TO_USER_INFORMATION = 0x20,
	ISUP_CONNECTED_NUMBER = 0x21,
	ISUP_SUSPEND_RESUME = 0x22,
	ISUP_EVENT_INFORMATION = 0x24,
	ISUP_CIRCUIT_STATE = 0x26,
	ISUP_AUTOMATIC_CONGESTION_LEVEL = 0x27,
	ISUP_ORIGINAL_CALLED_NUMBER = 0x28,
	ISUP_OPTIONAL_BACKWARD_INDICATORS = 0x29,
	ISUP_GENERIC_NOTIFICATION = 0x2c,
	ISUP_CALL_DIVERSION_INFORMATION = 0x36,
	ISUP_MESSAGE_COMPATIBILITY = 0x38,
	ISUP_PARAMETER_COMPATIBILITY = 0x39,
	ISUP_MCID_RESPONSE = 0x3c,
	ISUP_HOP_COUNTER = 0x3d,
	ISUP_REDIRECTION_RESTRICTION = 0x40,
	ISUP_APPLICATION_TRANSPORT = 0x78,
	ISUP_CALLED_DIRECTORY_NUMBER = 0x7d,
	ISUP_NETWORK_ROUTING_NUMBER = 0x84,
	ISUP_PORTABILITY_INFORMATION = 0x8d,
	ISUP_GENERIC_NUMBER = 0xc0,
	ISUP_GENERIC_DIGITS = 0xc1,
};

/* What precedes the message type. */
enum isup_form {
	ISUP_FORM_CIRCUIT, /* a circuit identification code */
	ISUP_FORM_BODY,	   /* nothing: the application/ISUP body of SIP-I (RFC 3204) */
	ISUP_FORM_BICC,	   /* a call instance code of four octets */
};

struct isup_parameter {
	uint8_t code;
	uint8_t length;
	uint16_t offset; /* in the message's `values` */
};

/* Points to nothing outside itself, so it can be copied. */
struct isup_message {
	uint32_t cic;
	uint8_t type;
	bool overflow; /* a parameter did not fit; isup_encode() then fails */
	size_t count;
	size_t used; /* of `values` */
	struct isup_parameter parameters[ISUP_PARAMETERS_MAX];
	uint8_t values[ISUP_VALUES_MAX];
};

/* "IAM", "called party number"; NULL for what Q.763 does not define. */
const char *isup_type_name(uint8_t type);
const char *isup_parameter_name(uint8_t code);

void isup_message_init(struct isup_message *message, uint8_t type, uint32_t cic);

static inline struct slice isup_message_value(const struct isup_message *message, size_t index)
{
	return slice_of(message->values + message->parameters[index].offset, message->parameters[index].length);
}

/* The first parameter with this code. Its `data` is NULL if there is none. */
struct slice isup_message_find(const struct isup_message *message, uint8_t code);

static inline bool isup_message_has_room(const struct isup_message *message, size_t length)
{
	return message->count < ISUP_PARAMETERS_MAX && message->used + length <= ISUP_VALUES_MAX;
}

/* `value` must not lie in the same message. isup_message_set() takes the place of the first with that code. */
void isup_message_add(struct isup_message *message, uint8_t code, struct slice value);
void isup_message_set(struct isup_message *message, uint8_t code, struct slice value);

/* Every parameter with this code, or the one at this index. */
void isup_message_remove(struct isup_message *message, uint8_t code);
void isup_message_remove_at(struct isup_message *message, size_t index);

/*
 * Fails with a Q.850 cause as the fault's code; `cic` and `type` are then still set, or 0 if the bytes end before
 * them. A message of unknown type is read as an optional part alone, and has no parameters if it is not one.
 */
int isup_decode(struct isup_message *message, enum isup_form form, struct slice bytes, struct fault *fault);

/* Fails if a mandatory parameter is missing or of the wrong length, or if the message does not fit. */
int isup_encode(const struct isup_message *message, enum isup_form form, struct writer *writer, struct fault *fault);

/* Whether a message of this type cannot do without the parameter. */
bool isup_is_mandatory(uint8_t type, uint8_t code);
