/* Reads the plan, which is JSON. */
#include "tests/bench/media/mediagen/mediagen.h"

#include <arpa/inet.h>
#include <err.h>
#include <jansson.h>
#include <stdlib.h>
#include <string.h>

static struct bytes from_hex(const char *text)
{
	size_t length = strlen(text) / 2;
	uint8_t *data = malloc(length + 1);

	if (!data)
		err(1, "malloc");
	for (size_t i = 0; i < length; i++)
		data[i] = strtoul((char[]){ text[2 * i], text[2 * i + 1], 0 }, NULL, 16);
	return (struct bytes){ data, length };
}

static srtp_t open_srtp(const char *key, srtp_ssrc_type_t direction)
{
	srtp_policy_t policy = { .ssrc.type = direction, .key = from_hex(key).data };
	srtp_t session;

	srtp_crypto_policy_set_rtp_default(&policy.rtp); /* AES_CM_128_HMAC_SHA1_80 */
	srtp_crypto_policy_set_rtcp_default(&policy.rtcp);
	if (strlen(key) != 2 * SRTP_AES_ICM_128_KEY_LEN_WSALT || srtp_create(&session, &policy))
		errx(1, "cannot use the SRTP key %s", key);
	free(policy.key);
	return session;
}

static void read_stream(struct stream *stream, json_t *object)
{
	const char *host, *our_key = NULL, *their_key = NULL;
	int port, is_sampled;
	json_error_t error;
	json_t *starts;

	if (json_unpack_ex(object, &error, JSON_STRICT, "{s:[si], s:i, s:i, s:o, s:b, s?[ss]}", "gateway", &host, &port,
			   "socket", &stream->socket, "first_ms", &stream->first_ms, "tape_starts", &starts, "sampled",
			   &is_sampled, "keys", &our_key, &their_key) < 0)
		errx(1, "stream %u: %s", stream->number, error.text);
	stream->gateway = (struct sockaddr_in){ .sin_family = AF_INET, .sin_port = htons(port) };
	stream->is_sampled = is_sampled;
	stream->calls = json_array_size(starts);
	if (stream->calls > SPAN_TIMESLOTS || stream->socket >= SOCKETS_PER_SIDE)
		errx(1, "stream %u has too many calls, or no such socket", stream->number);
	if (!inet_aton(host, &stream->gateway.sin_addr) || inet_netof(stream->gateway.sin_addr) != IN_LOOPBACKNET)
		errx(1, "%s is not a loopback address", host);
	for (size_t i = 0; i < stream->calls; i++)
		stream->tape_starts[i] = json_integer_value(json_array_get(starts, i));
	if (our_key) {
		stream->protector = open_srtp(our_key, ssrc_any_outbound);
		stream->unprotector = open_srtp(their_key, ssrc_any_inbound);
	}
}

static void read_streams(struct plan *plan, struct side *side, json_t *array, uint32_t first_number)
{
	side->stream_count = json_array_size(array);
	side->streams = calloc(side->stream_count + 1, sizeof(*side->streams));
	if (!side->streams)
		err(1, "calloc");
	for (size_t i = 0; i < side->stream_count; i++) {
		struct stream *stream = &side->streams[i];

		*stream = (struct stream){ .side = side, .number = first_number + i, .newest_sent = -1 };
		read_stream(stream, json_array_get(array, i));

		struct stream **phase = &side->phases[stream->first_ms % side->period_ms][stream->socket];

		stream->next_in_phase = *phase;
		*phase = stream;
		plan->by_port[stream->gateway.sin_port] = stream;
	}
}

static void read_side(struct plan *plan, struct side *side, json_t *object, uint32_t first_number)
{
	int is_span, frame_size, frame_header, payload_type;
	const char *tape, *greeting;
	json_t *sockets, *streams;
	json_error_t error;

	if (json_unpack_ex(object, &error, JSON_STRICT, "{s:b, s:o, s:s, s:i, s:i, s:i, s:i, s:s, s:o}", "span",
			   &is_span, "sockets", &sockets, "tape", &tape, "frame_size", &frame_size, "frame_header",
			   &frame_header, "payload_type", &payload_type, "timestamp_step", &side->timestamp_step,
			   "greeting", &greeting, "streams", &streams) < 0)
		errx(1, "a side: %s", error.text);
	side->is_span = is_span;
	side->period_ms = is_span ? SPAN_MS : FRAME_MS;
	side->tape = from_hex(tape);
	side->greeting = from_hex(greeting);
	side->frame_size = frame_size;
	side->frame_header = frame_header;
	side->payload_type = payload_type;
	if (frame_size <= frame_header || frame_size > PACKET_MAX / 2 || side->greeting.length > PACKET_MAX / 2 ||
	    side->tape.length < side->frame_size || !side->timestamp_step)
		errx(1, "a side's sizes do not fit together");
	side->frame_count = side->tape.length / side->frame_size;
	for (size_t i = 0; i < SOCKETS_PER_SIDE; i++)
		side->sockets[i] = (int)json_integer_value(json_array_get(sockets, i));
	read_streams(plan, side, streams, first_number);
}

void plan_read(struct plan *plan, FILE *file)
{
	json_error_t error;
	json_t *root = json_loadf(file, 0, &error), *sides[SIDES];
	int is_relay;

	if (!root || json_unpack_ex(root, &error, JSON_STRICT, "{s:i, s:b, s:[oo]}", "duration_ms", &plan->duration_ms,
				    "relay", &is_relay, "sides", &sides[0], &sides[1]) < 0)
		errx(1, "the plan: %s", error.text);
	if (srtp_init())
		errx(1, "libsrtp2 does not start");
	read_side(plan, &plan->sides[0], sides[0], 0);
	read_side(plan, &plan->sides[1], sides[1], plan->sides[0].stream_count);
	if (is_relay && plan->sides[0].stream_count != plan->sides[1].stream_count)
		errx(1, "a relay needs as many streams on one side as on the other");
	for (size_t i = 0; is_relay && i < plan->sides[0].stream_count; i++) {
		plan->sides[0].streams[i].partner = &plan->sides[1].streams[i];
		plan->sides[1].streams[i].partner = &plan->sides[0].streams[i];
	}
	json_decref(root);
}
