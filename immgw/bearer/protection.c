/* Keeps one libsrtp2 session for each key. */
#include "immgw/bearer/protection.h"

#include "common/base/cursor.h"

#include <errno.h>
#include <srtp2/srtp.h>

#define REPLAY_WINDOW 128
#define RTP_SSRC_OFFSET 8
#define RTCP_SSRC_OFFSET 4

_Static_assert(PROTECTION_TRAILER_MAX >= SRTP_MAX_TRAILER_LEN + sizeof(uint32_t), "room for SRTCP's trailer");

/* RFC 4568 §6.2: the suite with a short tag has it for RTP alone. */
static const struct {
	void (*rtp)(srtp_crypto_policy_t *policy);
	void (*rtcp)(srtp_crypto_policy_t *policy);
} suites[MEDIA_CRYPTO_SUITE_COUNT] = {
	[MEDIA_AES_CM_128_HMAC_SHA1_80] = { srtp_crypto_policy_set_rtp_default, srtp_crypto_policy_set_rtcp_default },
	[MEDIA_AES_CM_128_HMAC_SHA1_32] = { srtp_crypto_policy_set_aes_cm_128_hmac_sha1_32,
					    srtp_crypto_policy_set_rtcp_default },
	[MEDIA_AES_256_CM_HMAC_SHA1_80] = { srtp_crypto_policy_set_aes_cm_256_hmac_sha1_80,
					    srtp_crypto_policy_set_aes_cm_256_hmac_sha1_80 },
	[MEDIA_AEAD_AES_128_GCM] = { srtp_crypto_policy_set_aes_gcm_128_16_auth,
				     srtp_crypto_policy_set_aes_gcm_128_16_auth },
	[MEDIA_AEAD_AES_256_GCM] = { srtp_crypto_policy_set_aes_gcm_256_16_auth,
				     srtp_crypto_policy_set_aes_gcm_256_16_auth },
};

int protection_start_library(struct fault *fault)
{
	static bool started;
	srtp_err_status_t status = started ? srtp_err_status_ok : srtp_init();

	if (status != srtp_err_status_ok)
		return fault_set(fault, 0, "libsrtp2 fails to start, with status %d", status);
	started = true;
	return 0;
}

static bool has_key(const struct protection *protection, const struct media_crypto *crypto)
{
	return protection->session && protection->crypto.suite == crypto->suite &&
	       memcmp(protection->crypto.key, crypto->key, crypto->key_length) == 0;
}

int protection_set_key(struct protection *protection, enum protection_role role, const struct media_crypto *crypto)
{
	if (crypto && has_key(protection, crypto))
		return 0;
	if (protection->session)
		srtp_dealloc(protection->session);
	explicit_bzero(protection, sizeof(*protection));
	if (!crypto)
		return 0;

	srtp_policy_t policy = { .ssrc.type = role == PROTECTION_SENDER ? ssrc_any_outbound : ssrc_any_inbound,
				 .key = protection->crypto.key,
				 .window_size = REPLAY_WINDOW };

	protection->crypto = *crypto;
	suites[crypto->suite].rtp(&policy.rtp);
	suites[crypto->suite].rtcp(&policy.rtcp);
	if (srtp_create(&protection->session, &policy) != srtp_err_status_ok) {
		protection->session = NULL;
		return -ENOMEM;
	}
	return 0;
}

int protection_apply(struct protection *protection, bool is_rtcp, uint8_t *packet, size_t length)
{
	int result = (int)length;

	if (!protection->session || (is_rtcp ? srtp_protect_rtcp : srtp_protect)(protection->session, packet, &result))
		return -EACCES;
	return result;
}

/* The library makes a stream for every SSRC that authenticates, and would keep them without limit. */
static void note_source(struct protection *protection, uint32_t ssrc)
{
	for (unsigned i = 0; i < MIN(protection->source_count, PROTECTION_SOURCES_MAX); i++)
		if (protection->sources[i] == ssrc)
			return;
	uint32_t *entry = &protection->sources[protection->source_count % PROTECTION_SOURCES_MAX];

	if (protection->source_count++ >= PROTECTION_SOURCES_MAX)
		srtp_remove_stream(protection->session, htonl(*entry));
	*entry = ssrc;
}

int protection_remove(struct protection *protection, bool is_rtcp, uint8_t *packet, size_t length)
{
	struct reader reader = reader_of(slice_of(packet, length));
	int result = (int)length;

	reader_slice(&reader, is_rtcp ? RTCP_SSRC_OFFSET : RTP_SSRC_OFFSET);
	uint32_t ssrc = reader_u32(&reader);

	if (!protection->session || reader.failed)
		return -EACCES;
	srtp_err_status_t status =
		(is_rtcp ? srtp_unprotect_rtcp : srtp_unprotect)(protection->session, packet, &result);

	if (status == srtp_err_status_replay_fail || status == srtp_err_status_replay_old)
		return -EALREADY;
	if (status != srtp_err_status_ok)
		return -EACCES;
	note_source(protection, ssrc);
	return result;
}
