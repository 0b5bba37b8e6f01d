/* Offer and answer (RFC 3264) for one stream. Apart from drawing SRTP keys, these functions are pure. */
#pragma once

#include "common/media/description.h"

enum media_srtp_policy { MEDIA_SRTP_OFF, MEDIA_SRTP_OPTIONAL, MEDIA_SRTP_REQUIRED };

/* Primary codecs, most preferred first. CLEARMODE is offered only where it stands alone. */
struct media_codec_list {
	enum media_codec items[MEDIA_CODEC_COUNT];
	size_t count;
};

struct media_policy {
	struct media_codec_list codecs;
	unsigned amr_modes, amr_wb_modes; /* bit n allows mode n; 0 allows all */
	unsigned ptime;			  /* that we ask to receive, in ms */
	enum media_srtp_policy srtp;
	bool events, comfort_noise, t38;
	/* Chosen before all else, with its mode-set, wherever an offer allows. Its clock rate is 0 if there is none. */
	struct media_format preferred;
};

/*
 * What both ends agreed on. `remote` has the one codec, and the one key, that is in use. A key beside plain RTP as
 * the transport means SRTP all the same (RFC 8643).
 */
struct media_agreement {
	struct media_description local, remote;
};

/* Makes a first offer, with the address and port left to choose. Fails only if there are no random bytes. */
int media_offer(struct media_description *offer, const struct media_policy *policy);

/*
 * Makes a later offer in a call whose own side is `current`. It keeps the address, the keys and the meaning of each
 * payload type (RFC 3264 §8.3.2), and has the policy's codecs after the one in use.
 */
int media_offer_again(struct media_description *offer, const struct media_description *current,
		      const struct media_policy *policy);

/* Puts a codec with this mode-set first in an offer, in each framing. With `alone`, no other codec stays. */
void media_offer_first(struct media_description *offer, const struct media_format *format, bool alone);

/* The mode-set that the policy has for a codec, or 0. */
unsigned media_policy_modes(const struct media_policy *policy, enum media_codec codec);

/* Whether the policy has the format's codec and modes. */
bool media_policy_allows(const struct media_policy *policy, const struct media_format *format);

/* Makes an offer of T.38 at the address of `current`. */
void media_offer_t38(struct media_description *offer, const struct media_description *current);

/*
 * Answers an offer: `agreement->local` is the answer. `current` is our side so far, whose address, key and codec
 * are kept where the offer allows; with NULL the address and port are left to choose. Fails with -EINVAL.
 */
int media_answer(struct media_agreement *agreement, const struct media_description *offer,
		 const struct media_description *current, const struct media_policy *policy, struct fault *fault);

/* Checks the answer to our offer, and works out what holds from now on. Fails with -EINVAL. */
int media_accept_answer(struct media_agreement *agreement, const struct media_description *offer,
			const struct media_description *answer, struct fault *fault);
