/*
 * The frames of the Iu and Nb user plane in support mode (TS 25.415 §6.6, TS 29.415), with both CRCs.
 * A frame is a whole RTP payload. The codec is pure: the procedures, and what an RFCI stands for, are the caller's.
 */
#pragma once

#include "common/base/cursor.h"
#include "common/base/fault.h"

#define UP_RFCIS_MAX 64
#define UP_SUBFLOWS_MAX 7

/* Frame numbers count modulo these. */
#define UP_DATA_NUMBERS 16
#define UP_CONTROL_NUMBERS 4

/* Room for any control frame that up_encode() writes. */
#define UP_CONTROL_OCTETS_MAX 1000

/* A set of mode versions. */
#define UP_VERSION_BIT(version) (1U << ((version)-1))

enum up_pdu_type { UP_PDU_DATA = 0, UP_PDU_DATA_WITHOUT_CRC = 1, UP_PDU_CONTROL = 14 };

/* FQC. Its spare value is decoded as UP_BAD. */
enum up_quality { UP_GOOD, UP_BAD, UP_BAD_RADIO };

enum up_control_kind { UP_REQUEST, UP_ACK, UP_NACK };

enum up_procedure { UP_INITIALISATION, UP_RATE_CONTROL, UP_TIME_ALIGNMENT, UP_ERROR_EVENT };

/* Of a NACK or an error event. */
enum up_cause {
	UP_CAUSE_HEADER_CRC = 0,
	UP_CAUSE_PAYLOAD_CRC = 1,
	UP_CAUSE_UNEXPECTED_FRAME_NUMBER = 2,
	UP_CAUSE_FRAME_LOSS = 3,
	UP_CAUSE_UNKNOWN_PDU_TYPE = 4,
	UP_CAUSE_UNKNOWN_PROCEDURE = 5,
	UP_CAUSE_UNKNOWN_RESERVED_VALUE = 6,
	UP_CAUSE_UNKNOWN_FIELD = 7,
	UP_CAUSE_TOO_SHORT = 8,
	UP_CAUSE_MISSING_FIELDS = 9,
	UP_CAUSE_UNEXPECTED_PDU_TYPE = 16,
	UP_CAUSE_UNEXPECTED_PROCEDURE = 18,
	UP_CAUSE_UNEXPECTED_RFCI = 19,
	UP_CAUSE_UNEXPECTED_VALUE = 20,
	UP_CAUSE_INITIALISATION_FAILED = 42,
	UP_CAUSE_INITIALISATION_TIMED_OUT = 43,
	UP_CAUSE_INITIALISATION_REFUSED = 44,
	UP_CAUSE_RATE_CONTROL_FAILED = 45,
	UP_CAUSE_ERROR_EVENT_FAILED = 46,
	UP_CAUSE_TIME_ALIGNMENT_UNSUPPORTED = 47,
	UP_CAUSE_TIME_ALIGNMENT_IMPOSSIBLE = 48,
	UP_CAUSE_VERSION_UNSUPPORTED = 49,
};

/* One combination of subflow sizes. */
struct up_rfci {
	uint8_t id;
	uint8_t ipti; /* the interval between its frames, in basic intervals */
	uint16_t bits[UP_SUBFLOWS_MAX];
};

/* The content of one initialisation frame, or of a whole chain of them. Plain data. */
struct up_initialisation {
	uint8_t subflow_count;
	bool has_iptis;
	bool chained;	   /* another frame follows */
	uint16_t versions; /* of UP_VERSION_BIT */
	enum up_pdu_type data_type;
	size_t rfci_count;
	struct up_rfci rfcis[UP_RFCIS_MAX];
};

struct up_frame {
	enum up_pdu_type type;
	uint8_t number;

	/* Data. */
	enum up_quality quality;
	uint8_t rfci;
	bool payload_is_corrupt; /* its CRC is wrong; `delerrsdu` decides what follows. Never encoded */
	struct slice payload;	 /* the subflows, padded to an octet, and whatever extension follows them */

	/* Control. An ACK or a NACK repeats the procedure and the number. */
	enum up_control_kind kind;
	enum up_procedure procedure;
	uint8_t version; /* the mode version, from 1 */

	uint8_t cause;	  /* NACK and error event: an up_cause, or any other value up to 63 */
	uint8_t distance; /* error event: 0 for the sender's own, else how often it was forwarded */

	/* Rate control and its ACK, which in version 1 may have a count of 0. Bit n of `barred` is RFCI n. */
	uint8_t indicator_count;
	uint64_t barred;

	int alignment_us; /* time alignment: to delay by, or if negative to advance by; 500 to 40000 in steps of 500 */

	struct up_initialisation initialisation; /* is neither read nor written for any other frame */
};

/*
 * The payload points into `bytes`. Fails with -EINVAL, and `fault->code` is the up_cause. Unless that is
 * UP_CAUSE_HEADER_CRC or the frame is shorter than a header, the type and number are set, and for a control frame the
 * kind, procedure and version: so a NACK is due exactly if `type` is UP_PDU_CONTROL and `kind` is UP_REQUEST.
 */
int up_decode(struct slice bytes, struct up_frame *frame, struct fault *fault);

/* Every field must be within its range. Want of room shows in `writer->failed`. */
void up_encode(const struct up_frame *frame, struct writer *writer);

/* Lower case, for logs. */
const char *up_cause_name(unsigned cause);

/* The sum of its subflows. */
unsigned up_rfci_bits(const struct up_rfci *rfci);

/* Returns NULL if the set has no such RFCI. */
const struct up_rfci *up_find_rfci(const struct up_initialisation *set, unsigned id);

/*
 * Adds the next frame of a chain to `whole`, which begins zeroed. Fails with -EINVAL, leaving `whole` as it was, if
 * the frame repeats an RFCI or has another count of subflows.
 */
int up_initialisation_append(struct up_initialisation *whole, const struct up_initialisation *part);
