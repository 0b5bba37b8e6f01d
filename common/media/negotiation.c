/* Chooses codecs, packet times and keys. */
#include "common/media/negotiation.h"

#include "common/media/codec.h"

#include <errno.h>
#include <sys/random.h>

#define AMR_FRAME_MS 20

/* We can hold mode changes to every second frame (TS 29.332 §10.2.1), and say so. */
#define MODE_CHANGE_CAPABILITY 2

static const struct media_t38 own_t38 = { .max_bit_rate = 14400, .max_datagram = 400, .redundancy = true };

static const enum media_crypto_suite offered_suites[MEDIA_CRYPTOS_MAX] = {
	MEDIA_AES_CM_128_HMAC_SHA1_80,
	MEDIA_AEAD_AES_128_GCM,
	MEDIA_AEAD_AES_256_GCM,
	MEDIA_AES_CM_128_HMAC_SHA1_32,
};

unsigned media_policy_modes(const struct media_policy *policy, enum media_codec codec)
{
	if (codec == MEDIA_CODEC_AMR)
		return policy->amr_modes;
	return codec == MEDIA_CODEC_AMR_WB ? policy->amr_wb_modes : 0;
}

/* AMR has comfort noise of its own, and data must pass untouched. */
static bool takes_comfort_noise(enum media_codec codec)
{
	return !media_codecs[codec].mode_count && codec != MEDIA_CODEC_CLEARMODE;
}

/* The nearest packet time that we carry, in whole frames and within the receiver's limit. */
static unsigned fit_ptime(unsigned ptime, unsigned maxptime, enum media_codec codec)
{
	unsigned step = media_codecs[codec].mode_count ? AMR_FRAME_MS : MEDIA_PTIME_MIN;

	ptime = MIN(ptime ? ptime : MEDIA_PTIME_DEFAULT, MEDIA_PTIME_MAX);
	if (maxptime)
		ptime = MIN(ptime, maxptime);
	return MAX(ptime - ptime % step, step);
}

static int add_key(struct media_description *description, uint32_t tag, enum media_crypto_suite suite)
{
	struct media_crypto *crypto = &description->cryptos[description->crypto_count++];

	*crypto = (struct media_crypto){ .tag = tag, .suite = suite, .key_length = media_suites[suite].key_length };
	return getrandom(crypto->key, crypto->key_length, GRND_NONBLOCK) == crypto->key_length ? 0 : -EAGAIN;
}

/* Starts a description at our address so far, if there is one. */
static void begin(struct media_description *description, const struct media_description *current)
{
	*description = (struct media_description){ .choose_address = true, .choose_port = true };
	if (!current)
		return;
	description->address = current->address;
	description->rtcp = current->rtcp;
	description->choose_address = current->choose_address;
	description->choose_port = current->choose_port;
}

static uint8_t free_payload_type(const struct media_description *offer, enum media_codec codec)
{
	int fixed = media_codecs[codec].static_payload_type;
	uint8_t payload_type = MEDIA_PAYLOAD_TYPE_DYNAMIC;

	if (fixed >= 0 && !media_find_payload_type(offer, (unsigned)fixed))
		return (uint8_t)fixed;
	while (media_find_payload_type(offer, payload_type))
		payload_type++;
	return payload_type;
}

static void offer_format(struct media_description *offer, struct media_format format)
{
	format.payload_type = free_payload_type(offer, format.codec);
	if (!media_find_match(offer, &format))
		media_add_format(offer, &format);
}

static void offer_codec(struct media_description *offer, enum media_codec codec, const struct media_policy *policy)
{
	struct media_format format = { .codec = codec, .clock_rate = media_codecs[codec].clock_rate };

	if (media_codecs[codec].mode_count) {
		format.amr.mode_set = (uint16_t)media_policy_modes(policy, codec);
		format.amr.mode_change_capability = MODE_CHANGE_CAPABILITY;
		offer_format(offer, format);
		format.amr.octet_align = true;
	}
	offer_format(offer, format);
}

static void offer_companions(struct media_description *offer, const struct media_policy *policy)
{
	for (size_t i = 0, count = offer->format_count; i < count; i++) {
		enum media_codec codec = offer->formats[i].codec;
		uint32_t rate = offer->formats[i].clock_rate;

		if (!media_codecs[codec].primary || codec == MEDIA_CODEC_CLEARMODE)
			continue;
		if (policy->events)
			offer_format(offer, (struct media_format){ MEDIA_CODEC_TELEPHONE_EVENT, .clock_rate = rate });
		if (policy->comfort_noise && takes_comfort_noise(codec))
			offer_format(offer, (struct media_format){ MEDIA_CODEC_CN, .clock_rate = rate });
	}
}

static bool allows_codec(const struct media_policy *policy, enum media_codec codec)
{
	for (size_t i = 0; i < policy->codecs.count; i++)
		if (policy->codecs.items[i] == codec)
			return true;
	return false;
}

/* Drops the codecs that the policy lacks, and moves events and comfort noise behind the rest. */
static void arrange_formats(struct media_description *offer, const struct media_policy *policy)
{
	struct media_description all = *offer;

	offer->format_count = 0;
	for (size_t i = 0; i < all.format_count; i++)
		if (allows_codec(policy, all.formats[i].codec))
			media_add_format(offer, &all.formats[i]);
	for (size_t i = 0; i < all.format_count; i++)
		if (all.formats[i].codec == MEDIA_CODEC_TELEPHONE_EVENT ||
		    (all.formats[i].codec == MEDIA_CODEC_CN && policy->comfort_noise))
			media_add_format(offer, &all.formats[i]);
}

static int offer_keys(struct media_description *offer, const struct media_policy *policy)
{
	if (policy->srtp == MEDIA_SRTP_REQUIRED)
		offer->transport = MEDIA_TRANSPORT_SRTP;
	for (size_t i = 0; policy->srtp != MEDIA_SRTP_OFF && i < ARRAY_SIZE(offered_suites); i++)
		if (add_key(offer, (uint32_t)i + 1, offered_suites[i]) < 0)
			return -EAGAIN;
	return 0;
}

int media_offer_again(struct media_description *offer, const struct media_description *current,
		      const struct media_policy *policy)
{
	bool continues = current && current->transport != MEDIA_TRANSPORT_UDPTL;

	if (continues)
		*offer = *current;
	else
		begin(offer, current);
	offer->direction = MEDIA_SENDRECV;
	offer->ptime = policy->ptime;
	offer->maxptime = MEDIA_PTIME_MAX;
	for (size_t i = 0; i < policy->codecs.count; i++)
		if (policy->codecs.items[i] != MEDIA_CODEC_CLEARMODE || policy->codecs.count == 1)
			offer_codec(offer, policy->codecs.items[i], policy);
	offer_companions(offer, policy);
	arrange_formats(offer, policy);
	return continues ? 0 : offer_keys(offer, policy);
}

int media_offer(struct media_description *offer, const struct media_policy *policy)
{
	return media_offer_again(offer, NULL, policy);
}

static bool is_same_choice(const struct media_format *a, const struct media_format *b)
{
	return a->codec == b->codec && a->amr.mode_set == b->amr.mode_set;
}

void media_offer_first(struct media_description *offer, const struct media_format *format, bool alone)
{
	struct media_description all = *offer;

	/* Another mode-set is another payload type (RFC 4867 §8.3.1). */
	for (int aligned = 0; aligned <= (media_codecs[format->codec].mode_count > 0); aligned++) {
		struct media_format wanted = { format->codec, free_payload_type(&all, format->codec),
					       media_codecs[format->codec].clock_rate, format->amr };
		bool is_there = false;

		wanted.amr.octet_align = aligned;
		wanted.amr.mode_change_capability = MODE_CHANGE_CAPABILITY;
		for (size_t i = 0; i < all.format_count; i++)
			is_there |= is_same_choice(&all.formats[i], &wanted) &&
				    media_formats_match(&all.formats[i], &wanted);
		if (!is_there)
			media_add_format(&all, &wanted);
	}
	offer->format_count = 0;
	for (size_t i = 0; i < all.format_count; i++)
		if (is_same_choice(&all.formats[i], format))
			media_add_format(offer, &all.formats[i]);
	alone &= offer->format_count > 0;
	for (size_t i = 0; i < all.format_count; i++)
		if (!is_same_choice(&all.formats[i], format) && !(alone && media_codecs[all.formats[i].codec].primary))
			media_add_format(offer, &all.formats[i]);
}

void media_offer_t38(struct media_description *offer, const struct media_description *current)
{
	begin(offer, current);
	offer->transport = MEDIA_TRANSPORT_UDPTL;
	offer->t38 = own_t38;
}

/* Takes over what the peer says of itself, but for formats and keys, and fits our direction to it. */
static void take_remote(struct media_agreement *agreement, const struct media_description *remote)
{
	struct media_description *local = &agreement->local;
	/* RFC 3264 §8.4: an address of zeros is the old way to hold. */
	bool receives = media_direction_receives(remote->direction) && !address_is_wildcard(&remote->address);
	bool sends = media_direction_sends(remote->direction);

	agreement->remote = *remote;
	agreement->remote.format_count = agreement->remote.crypto_count = 0;
	agreement->remote.direction = media_direction_of(sends, receives);
	local->direction = media_direction_of(receives && media_direction_sends(local->direction),
					      sends && media_direction_receives(local->direction));
}

static void agree_on_t38(struct media_agreement *agreement)
{
	struct media_t38 *local = &agreement->local.t38, *remote = &agreement->remote.t38;

	*local = own_t38;
	if (remote->max_bit_rate)
		local->max_bit_rate = MIN(local->max_bit_rate, remote->max_bit_rate);
	local->redundancy = remote->redundancy;
	remote->version = local->version;
	remote->max_bit_rate = local->max_bit_rate;
}

/* RFC 4867 §8.3.1: an offered mode-set is taken as it is, or not at all. */
bool media_policy_allows(const struct media_policy *policy, const struct media_format *format)
{
	unsigned modes = media_policy_modes(policy, format->codec);

	return allows_codec(policy, format->codec) && !(modes && format->amr.mode_set & ~modes);
}

static bool can_be_preferred(const struct media_format *format, const struct media_policy *policy)
{
	const struct media_format *preferred = &policy->preferred;

	return preferred->clock_rate && format->codec == preferred->codec && media_policy_allows(policy, format) &&
	       (!format->amr.mode_set || !preferred->amr.mode_set || is_same_choice(format, preferred));
}

static const struct media_format *choose_format(const struct media_description *offer,
						const struct media_description *current,
						const struct media_policy *policy)
{
	const struct media_format *first = media_primary_format(offer);
	const struct media_format *in_use = current ? media_primary_format(current) : NULL;
	const struct media_format *kept = in_use ? media_find_payload_type(offer, in_use->payload_type) : NULL;

	if (kept && (!media_formats_match(kept, in_use) || !media_policy_allows(policy, kept)))
		kept = NULL;
	for (size_t i = 0; i < offer->format_count && !(kept && can_be_preferred(kept, policy)); i++)
		if (can_be_preferred(&offer->formats[i], policy))
			return &offer->formats[i];
	if (kept)
		return kept;
	/* A caller that puts CLEARMODE first has data to send, which no speech codec would carry. */
	if (first && first->codec == MEDIA_CODEC_CLEARMODE && media_policy_allows(policy, first))
		return first;
	for (size_t rank = 0; rank < policy->codecs.count; rank++)
		for (size_t i = 0; i < offer->format_count; i++)
			if (offer->formats[i].codec == policy->codecs.items[rank] &&
			    media_policy_allows(policy, &offer->formats[i]))
				return &offer->formats[i];
	return NULL;
}

/* Adds the peer's events or comfort noise to both sides. Ours keeps the number that `own` gave it. */
static void agree_on_companion(struct media_agreement *agreement, enum media_codec codec,
			       const struct media_description *own, const struct media_description *peers)
{
	const struct media_format *primary = &agreement->remote.formats[0];
	const struct media_format *remote = media_find_companion(peers, codec, primary->clock_rate);
	const struct media_format *local = remote ? media_find_match(own, remote) : NULL;

	if (!local || primary->codec == MEDIA_CODEC_CLEARMODE)
		return;
	if (codec == MEDIA_CODEC_CN &&
	    (!takes_comfort_noise(primary->codec) || remote->clock_rate != primary->clock_rate))
		return;
	media_add_format(&agreement->local, local);
	media_add_format(&agreement->remote, remote);
}

static int answer_formats(struct media_agreement *agreement, const struct media_description *offer,
			  const struct media_description *current, const struct media_policy *policy,
			  struct fault *fault)
{
	const struct media_format *chosen = choose_format(offer, current, policy);
	struct media_description *local = &agreement->local, *remote = &agreement->remote;
	struct media_format format;

	if (!chosen)
		return fault_set(fault, 0, "no codec in common");
	format = *chosen;
	if (!format.amr.mode_set && can_be_preferred(chosen, policy))
		format.amr.mode_set = policy->preferred.amr.mode_set;
	if (!format.amr.mode_set)
		format.amr.mode_set = (uint16_t)media_policy_modes(policy, format.codec);
	media_add_format(remote, &format);
	if (media_codecs[format.codec].mode_count)
		format.amr.mode_change_capability = MODE_CHANGE_CAPABILITY;
	media_add_format(local, &format);
	if (policy->events)
		agree_on_companion(agreement, MEDIA_CODEC_TELEPHONE_EVENT, offer, offer);
	if (policy->comfort_noise)
		agree_on_companion(agreement, MEDIA_CODEC_CN, offer, offer);
	local->ptime = fit_ptime(policy->ptime, 0, format.codec);
	local->maxptime = MEDIA_PTIME_MAX;
	remote->ptime = fit_ptime(offer->ptime ? offer->ptime : policy->ptime, offer->maxptime, format.codec);
	return 0;
}

static const struct media_crypto *find_key(const struct media_description *description, enum media_crypto_suite suite)
{
	for (size_t i = 0; description && i < description->crypto_count; i++)
		if (description->cryptos[i].suite == suite)
			return &description->cryptos[i];
	return NULL;
}

static int answer_keys(struct media_agreement *agreement, const struct media_description *offer,
		       const struct media_description *current, const struct media_policy *policy, struct fault *fault)
{
	const struct media_crypto *theirs = &offer->cryptos[0], *ours;

	if (policy->srtp == MEDIA_SRTP_OFF || !offer->crypto_count) {
		if (offer->transport == MEDIA_TRANSPORT_SRTP)
			return fault_set(fault, 0, policy->srtp ? "no SRTP suite in common" : "SRTP is off");
		return policy->srtp == MEDIA_SRTP_REQUIRED ? fault_set(fault, 0, "SRTP is required") : 0;
	}
	if (current && current->crypto_count && find_key(offer, current->cryptos[0].suite))
		theirs = find_key(offer, current->cryptos[0].suite);
	agreement->remote.cryptos[agreement->remote.crypto_count++] = *theirs;
	ours = find_key(current, theirs->suite);
	if (!ours)
		return add_key(&agreement->local, theirs->tag, theirs->suite) < 0 ? fault_set(fault, 0, "no key") : 0;
	agreement->local.cryptos[agreement->local.crypto_count++] = *ours;
	agreement->local.cryptos[0].tag = theirs->tag;
	return 0;
}

int media_answer(struct media_agreement *agreement, const struct media_description *offer,
		 const struct media_description *current, const struct media_policy *policy, struct fault *fault)
{
	struct media_description *local = &agreement->local;
	sa_family_t family = offer->address.any.sa_family;
	bool can_stay = current && (current->address.any.sa_family == family || address_is_wildcard(&offer->address));

	begin(local, can_stay ? current : NULL);
	if (!can_stay)
		local->address.any.sa_family = family;
	local->transport = offer->transport;
	take_remote(agreement, offer);
	if (offer->transport == MEDIA_TRANSPORT_UDPTL) {
		if (!policy->t38 || policy->srtp == MEDIA_SRTP_REQUIRED)
			return fault_set(fault, 0, "T.38 is off");
		agree_on_t38(agreement);
		return 0;
	}
	local->rtcp_rs = offer->rtcp_rs;
	local->rtcp_rr = offer->rtcp_rr;
	if (answer_formats(agreement, offer, current, policy, fault) < 0)
		return -EINVAL;
	return answer_keys(agreement, offer, current, policy, fault);
}

/* Narrows an offered format to what the answer says of it. Returns false if the answer's format was not offered. */
static bool accept_format(struct media_format *local, struct media_format *remote,
			  const struct media_description *offer)
{
	const struct media_format *offered = media_find_payload_type(offer, remote->payload_type);

	/* Under our own number the answer's framing holds, even where it is not the one that we offered. */
	if (!offered || offered->codec != remote->codec)
		offered = media_find_match(offer, remote);
	if (!offered || !media_codecs[remote->codec].primary)
		return false;
	*local = *offered;
	local->amr.octet_align = remote->amr.octet_align;
	if (local->amr.mode_set && remote->amr.mode_set && !(local->amr.mode_set & remote->amr.mode_set))
		return false;
	if (remote->amr.mode_set)
		local->amr.mode_set =
			local->amr.mode_set ? local->amr.mode_set & remote->amr.mode_set : remote->amr.mode_set;
	remote->amr.mode_set = local->amr.mode_set;
	return true;
}

/* We send the answer's first codec, and stay ready to receive each that it lists (RFC 3264 §7). */
static int accept_formats(struct media_agreement *agreement, const struct media_description *offer,
			  const struct media_description *answer, struct fault *fault)
{
	struct media_description *remote = &agreement->remote;

	for (size_t i = 0; i < answer->format_count; i++) {
		struct media_format ours, theirs = answer->formats[i];

		if (!accept_format(&ours, &theirs, offer) ||
		    media_find_payload_type(&agreement->local, ours.payload_type))
			continue;
		media_add_format(&agreement->local, &ours);
		if (!remote->format_count)
			media_add_format(remote, &theirs);
	}
	if (!remote->format_count)
		return fault_set(fault, 0, "the answer has no codec of the offer");
	agree_on_companion(agreement, MEDIA_CODEC_TELEPHONE_EVENT, offer, answer);
	agree_on_companion(agreement, MEDIA_CODEC_CN, offer, answer);
	remote->ptime =
		fit_ptime(answer->ptime ? answer->ptime : offer->ptime, answer->maxptime, remote->formats[0].codec);
	return 0;
}

static int accept_keys(struct media_agreement *agreement, const struct media_description *offer,
		       const struct media_description *answer, struct fault *fault)
{
	const struct media_crypto *ours = answer->crypto_count ? find_key(offer, answer->cryptos[0].suite) : NULL;

	if (ours && ours->tag == answer->cryptos[0].tag) {
		agreement->local.cryptos[agreement->local.crypto_count++] = *ours;
		agreement->remote.cryptos[agreement->remote.crypto_count++] = answer->cryptos[0];
	} else if (offer->transport == MEDIA_TRANSPORT_SRTP || answer->transport == MEDIA_TRANSPORT_SRTP ||
		   (offer->crypto_count && answer->crypto_count)) {
		return fault_set(fault, 0, "the answer has no SRTP key that fits the offer");
	}
	return 0;
}

int media_accept_answer(struct media_agreement *agreement, const struct media_description *offer,
			const struct media_description *answer, struct fault *fault)
{
	struct media_description *local = &agreement->local;

	if ((offer->transport == MEDIA_TRANSPORT_UDPTL) != (answer->transport == MEDIA_TRANSPORT_UDPTL))
		return fault_set(fault, 0, "the answer is for another kind of media");
	if (answer->address.any.sa_family != offer->address.any.sa_family && !address_is_wildcard(&answer->address))
		return fault_set(fault, 0, "the answer is for another version of IP");
	*local = *offer;
	local->format_count = local->crypto_count = 0;
	take_remote(agreement, answer);
	if (offer->transport == MEDIA_TRANSPORT_UDPTL) {
		agree_on_t38(agreement);
		return 0;
	}
	local->rtcp_rs = answer->rtcp_rs;
	local->rtcp_rr = answer->rtcp_rr;
	if (accept_formats(agreement, offer, answer, fault) < 0)
		return -EINVAL;
	return accept_keys(agreement, offer, answer, fault);
}
