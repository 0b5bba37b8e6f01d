/* SRTP and SRTCP (RFC 3711, RFC 7714) for one direction of a stream, through libsrtp2. */
#pragma once

#include "common/media/description.h"

/* What protecting can add to a packet, as libsrtp2 asks for it. */
#define PROTECTION_TRAILER_MAX 148
#define PROTECTION_SOURCES_MAX 8

enum protection_role { PROTECTION_SENDER, PROTECTION_RECEIVER };

/* Zeroed, it has no key, and refuses every packet. */
struct protection {
	struct srtp_ctx_t_ *session;
	struct media_crypto crypto;
	uint32_t sources[PROTECTION_SOURCES_MAX]; /* for which the library keeps a replay list; the oldest gives way */
	unsigned source_count;
};

/* Once, before any thread uses SRTP. */
int protection_start_library(struct fault *fault);

/* With NULL it has no key. The key that it already has changes nothing, so that a re-INVITE keeps the counters. */
int protection_set_key(struct protection *protection, enum protection_role role, const struct media_crypto *crypto);

/* Both work in place on bytes aligned to four, and return the new length. */
int protection_apply(struct protection *protection, bool is_rtcp, uint8_t *packet, size_t length);

/* Fails with -EALREADY for a packet that came before, and otherwise with -EACCES. */
int protection_remove(struct protection *protection, bool is_rtcp, uint8_t *packet, size_t length);
