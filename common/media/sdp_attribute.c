/* Reads the SDP attributes that sofia-sip leaves as text. */
#include "common/media/codec.h"
#include "common/media/sdp_private.h"

#include <errno.h>
#include <sofia-sip/base64.h>

#define CRYPTO_TAG_MAX 999999999
#define T38_VERSION_MAX 4

const char *const media_sdp_directions[] = { "sendrecv", "sendonly", "recvonly", "inactive" };
const char *const media_sdp_qos_directions[] = { "none", "send", "recv", "sendrecv" };
const char *const media_sdp_qos_strengths[] = { "none", "optional", "mandatory" };

struct slice media_sdp_word(struct slice *rest)
{
	*rest = slice_trim(*rest);
	return slice_trim(slice_split(rest, ' '));
}

static int find_word(struct slice word, const char *const *words, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (slice_is(word, words[i]))
			return (int)i;
	return -ENOENT;
}

/* The number, or -1 if it is none or is above `most`. */
static int64_t number_of(struct slice text, uint32_t most)
{
	uint64_t value;

	return slice_to_unsigned(slice_trim(text), most, &value) < 0 ? -1 : (int64_t)value;
}

static int read_mode_set(struct media_format *format, struct slice modes)
{
	do {
		int64_t mode = number_of(slice_split(&modes, ','), media_codecs[format->codec].mode_count - 1);

		if (mode < 0)
			return -ENOTSUP;
		format->amr.mode_set |= BIT(mode);
	} while (modes.length);
	return 0;
}

/* RFC 4867 §8.1. Unknown parameters are ignored. */
static int read_amr_parameter(struct media_format *format, struct slice name, struct slice value)
{
	struct media_amr_options *amr = &format->amr;
	int64_t number = number_of(value, UINT16_MAX);
	/* Some senders write a flag without its "=1". */
	bool is_set = number == 1 || !value.length, is_flag = is_set || number == 0;
	bool valid = true;

	if (slice_is(name, "mode-set"))
		return read_mode_set(format, value);
	if (slice_is(name, "octet-align")) {
		amr->octet_align = is_set;
		valid = is_flag;
	} else if (slice_is(name, "mode-change-neighbor")) {
		amr->mode_change_neighbor = is_set;
		valid = is_flag;
	} else if (slice_is(name, "mode-change-period")) {
		amr->mode_change_period = (uint8_t)number;
		valid = number == 1 || number == 2;
	} else if (slice_is(name, "mode-change-capability")) {
		amr->mode_change_capability = number == 2 ? 2 : 1;
	} else if (slice_is(name, "max-red")) {
		amr->has_max_red = number >= 0;
		amr->max_red = (uint16_t)MAX(number, 0);
	} else if (slice_is(name, "crc") || slice_is(name, "robust-sorting")) {
		valid = number == 0;
	} else if (slice_is(name, "interleaving")) {
		valid = false;
	}
	return valid ? 0 : -ENOTSUP;
}

int media_sdp_read_amr(struct media_format *format, struct slice parameters)
{
	while (parameters.length) {
		struct slice value = slice_split(&parameters, ';');
		struct slice name = slice_trim(slice_split(&value, '='));

		if (read_amr_parameter(format, name, slice_trim(value)) < 0)
			return -ENOTSUP;
	}
	return 0;
}

static unsigned milliseconds_of(struct slice value)
{
	struct slice whole = slice_split(&value, '.');

	return (unsigned)MAX(number_of(whole, UINT16_MAX), 0);
}

static void read_ptime(struct media_stream *stream, struct slice value)
{
	stream->description.ptime = milliseconds_of(value);
}

static void read_maxptime(struct media_stream *stream, struct slice value)
{
	stream->description.maxptime = milliseconds_of(value);
}

/* A b= line, which reaches us as an attribute: see prepare_line(). */
static void read_bandwidth(struct media_stream *stream, struct slice value)
{
	struct slice type = slice_trim(slice_split(&value, ':'));
	int64_t rate = number_of(value, UINT32_MAX);

	if (rate >= 0 && slice_is(type, "RS"))
		stream->description.rtcp_rs = (struct media_bandwidth){ true, (uint32_t)rate };
	else if (rate >= 0 && slice_is(type, "RR"))
		stream->description.rtcp_rr = (struct media_bandwidth){ true, (uint32_t)rate };
}

/* RFC 3605: "port [IN IP4 address]". */
static void read_rtcp(struct media_stream *stream, struct slice value)
{
	struct address rtcp = stream->description.address;
	int64_t port = number_of(media_sdp_word(&value), UINT16_MAX);

	media_sdp_word(&value);
	media_sdp_word(&value);
	if (port <= 0 || (value.length && address_parse_host(&rtcp, media_sdp_word(&value)) < 0))
		return;
	if (stream->description.choose_address || rtcp.any.sa_family != stream->description.address.any.sa_family)
		return;
	address_set_port(&rtcp, (uint16_t)port);
	stream->description.rtcp = rtcp;
}

/* RFC 4568 §6.1: "inline:key[|lifetime][|MKI:length]". We have no use for an MKI or a second key. */
static bool read_key(struct media_crypto *crypto, struct slice parameters)
{
	char text[BASE64_SIZE(MEDIA_MASTER_KEY_MAX) + 1], key[sizeof(text)];
	struct slice method = slice_split(&parameters, ':');
	struct slice encoded = slice_split(&parameters, '|');

	if (!slice_is(method, "inline") || slice_copy(encoded, text, sizeof(text)) < 0)
		return false;
	if (parameters.length && memchr(parameters.data, ':', parameters.length))
		return false;
	crypto->key_length = media_suites[crypto->suite].key_length;
	if (base64_d(key, sizeof(key), text) != crypto->key_length)
		return false;
	memcpy(crypto->key, key, crypto->key_length);
	return true;
}

/* §6.3: all but the window hint and those marked with "-" change the protection, and so bind us. */
static bool can_ignore_session_parameters(struct slice parameters)
{
	for (struct slice word; (word = media_sdp_word(&parameters)).length;)
		if (word.data[0] != '-' && !slice_is(slice_split(&word, '='), "WSH"))
			return false;
	return true;
}

static void read_crypto(struct media_stream *stream, struct slice value)
{
	struct media_description *description = &stream->description;
	int64_t tag = number_of(media_sdp_word(&value), CRYPTO_TAG_MAX);
	int suite = media_suite_find(media_sdp_word(&value));
	struct media_crypto crypto = { .tag = (uint32_t)tag, .suite = (enum media_crypto_suite)MAX(suite, 0) };

	if (tag >= 0 && suite >= 0 && description->crypto_count < MEDIA_CRYPTOS_MAX &&
	    read_key(&crypto, media_sdp_word(&value)) && can_ignore_session_parameters(value))
		description->cryptos[description->crypto_count++] = crypto;
}

/* RFC 3312 §5: reads "status-type direction". Returns the segment, or NULL. */
static struct media_qos_segment *read_qos_status(struct media_qos *qos, struct slice value, uint8_t *directions)
{
	struct slice type = media_sdp_word(&value);
	int found = find_word(media_sdp_word(&value), media_sdp_qos_directions, ARRAY_SIZE(media_sdp_qos_directions));

	if (found < 0 || !(slice_is(type, "e2e") || slice_is(type, "local") || slice_is(type, "remote")))
		return NULL;
	*directions = (uint8_t)found;
	qos->present = true;
	qos->end_to_end = slice_is(type, "e2e");
	return slice_is(type, "remote") ? &qos->remote : &qos->local;
}

static void read_current(struct media_stream *stream, struct slice value)
{
	struct media_qos_segment *segment;
	uint8_t directions;

	if (slice_is(media_sdp_word(&value), "qos") && (segment = read_qos_status(&stream->qos, value, &directions)))
		segment->current = directions;
}

static void read_confirm(struct media_stream *stream, struct slice value)
{
	struct media_qos_segment *segment;
	uint8_t directions;

	if (slice_is(media_sdp_word(&value), "qos") && (segment = read_qos_status(&stream->qos, value, &directions)))
		segment->confirm = directions;
}

/* Where the two directions differ in strength, the stronger one is kept. */
static void read_desired(struct media_stream *stream, struct slice value)
{
	bool is_qos = slice_is(media_sdp_word(&value), "qos");
	int strength = find_word(media_sdp_word(&value), media_sdp_qos_strengths, ARRAY_SIZE(media_sdp_qos_strengths));
	struct media_qos_segment *segment;
	uint8_t directions;

	if (!is_qos || strength < 0 || !(segment = read_qos_status(&stream->qos, value, &directions)))
		return;
	if (strength > (int)segment->strength) {
		segment->strength = (enum media_qos_strength)strength;
		segment->desired = 0;
	}
	if (strength == (int)segment->strength)
		segment->desired |= directions;
}

static void read_t38_version(struct media_stream *stream, struct slice value)
{
	stream->description.t38.version = (uint8_t)MAX(number_of(value, T38_VERSION_MAX), 0);
}

static void read_t38_bit_rate(struct media_stream *stream, struct slice value)
{
	stream->description.t38.max_bit_rate = (uint16_t)MAX(number_of(value, UINT16_MAX), 0);
}

static void read_t38_datagram(struct media_stream *stream, struct slice value)
{
	stream->description.t38.max_datagram = (uint16_t)MAX(number_of(value, UINT16_MAX), 0);
}

/* An end that can do forward error correction can do redundancy too. */
static void read_t38_correction(struct media_stream *stream, struct slice value)
{
	stream->description.t38.redundancy = slice_is(value, "t38UDPRedundancy") || slice_is(value, "t38UDPFEC");
}

static const struct {
	const char *name;
	void (*read)(struct media_stream *stream, struct slice value);
} attributes[] = {
	{ "ptime", read_ptime },
	{ "maxptime", read_maxptime },
	{ "b", read_bandwidth },
	{ "rtcp", read_rtcp },
	{ "crypto", read_crypto },
	{ "curr", read_current },
	{ "des", read_desired },
	{ "conf", read_confirm },
	{ "T38FaxVersion", read_t38_version },
	{ "T38MaxBitRate", read_t38_bit_rate },
	{ "T38FaxMaxDatagram", read_t38_datagram },
	{ "T38FaxUdpEC", read_t38_correction },
};

void media_sdp_read_attribute(struct media_stream *stream, struct slice name, struct slice value)
{
	int direction = find_word(name, media_sdp_directions, ARRAY_SIZE(media_sdp_directions));

	if (direction >= 0)
		stream->description.direction = (enum media_direction)direction;
	for (size_t i = 0; i < ARRAY_SIZE(attributes); i++)
		if (slice_is(name, attributes[i].name))
			attributes[i].read(stream, slice_trim(value));
}
