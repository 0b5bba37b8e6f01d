/*
 * The far end of an Nb or Iu termination. It is a phone whose packets are turned into user plane frames and back, so
 * it talks and listens as any party does. Unless told otherwise, it acknowledges what it is asked.
 */
#pragma once

#include "common/media/payload/up_codec.h"
#include "tests/unit/rig/rig.h"

#define MOBILE_PAYLOAD_TYPE 100
#define MOBILE_CONTROLS_MAX 32

enum mobile_role { CN_INCOMING, CN_OUTGOING, RAN_INCOMING, RAN_OUTGOING };

struct mobile {
	struct party *party;
	struct up_initialisation set; /* its own, until it acknowledges the gateway's */
	bool is_initialised;

	/* A test may change these at any time. */
	enum { MOBILE_ACKS, MOBILE_NACKS, MOBILE_IGNORES } manner;
	uint64_t barred; /* in its acknowledgements of rate control */
	enum up_quality quality;
	bool corrupts_payloads;

	struct up_frame controls[MOBILE_CONTROLS_MAX]; /* that it received */
	size_t control_count;
	struct up_frame last_data; /* without its payload */
	size_t data_count;

	uint8_t number;
	uint32_t first_timestamp;
};

/* `description` is a phone's, of one format. Its RFCIs are numbered from `first_rfci`. Both versions are allowed. */
struct mobile *rig_mobile(const char *description, enum mobile_role role, unsigned first_rfci);

/* Changes its codec, and that of its termination's settings, which are then to be applied. */
void mobile_use(struct mobile *mobile, const char *description, unsigned first_rfci);

/* Each sends a frame and lets the gateway answer. */
void mobile_send(struct mobile *mobile, const struct up_frame *frame);
void mobile_initialise(struct mobile *mobile);
void mobile_request(struct mobile *mobile, struct up_frame frame);

/* The control frames of one kind that it received: their count, and the last. */
size_t mobile_count(const struct mobile *mobile, enum up_procedure procedure, enum up_control_kind kind);
const struct up_frame *mobile_last(const struct mobile *mobile, enum up_procedure procedure, enum up_control_kind kind);
