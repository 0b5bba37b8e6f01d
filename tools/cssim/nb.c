/* Initialises the user plane, answers its procedures, and carries a line's speech in its frames. */
#include "tools/cssim/nb.h"

#include "common/base/counter.h"
#include "common/base/log.h"
#include "common/media/payload/amr.h"
#include "common/media/payload/up_codec.h"
#include "common/net/socket.h"
#include "tools/cssim/vocoder.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#define PORT_ATTEMPTS 64
#define DATAGRAM_MAX 1500
#define RECEIVE_BATCH 256
#define CATCH_UP_MS_MAX 2000
#define INITIALISATION_REPEAT_MS 1000
#define PCM_MS 5
#define OWN_VERSIONS (UP_VERSION_BIT(1) | UP_VERSION_BIT(2))

#define RTP_VERSION 2
#define RTP_TICKS_PER_MS 16

COUNTER(nb_bad_frames, "Nb packets that were malformed, or did not fit the initialisation");

struct nb {
	const char *subject;
	struct line *line;
	void (*initialised)(void *owner);
	void *owner;
	int fd;
	struct watch socket; /* started by nb_connect() */
	struct address local;
	struct ipbcp_message far_end;
	struct media_format format;
	struct vocoder *vocoder;
	struct up_initialisation rfcis, offered, chain; /* in force; ours, until its ACK; the far end's, so far */
	uint8_t version, control_number;
	uint64_t barred;
	struct timer clock, repeat;
	uint64_t next_frame_at;
	uint32_t ssrc, next_timestamp;
	uint16_t sequence;
	bool has_heard;
};

static bool is_amr(const struct nb *nb)
{
	return nb->format.codec == MEDIA_CODEC_AMR || nb->format.codec == MEDIA_CODEC_AMR_WB;
}

static unsigned frame_ms(const struct nb *nb)
{
	return is_amr(nb) || nb->far_end.pcm_20_ms ? AMR_FRAME_MS : PCM_MS;
}

static size_t frame_samples(const struct nb *nb)
{
	return frame_ms(nb) * SOUND_SAMPLES_PER_MS;
}

static void send_frame(struct nb *nb, const struct up_frame *frame)
{
	uint8_t datagram[DATAGRAM_MAX];
	struct writer writer = writer_of(datagram, sizeof(datagram));

	writer_u8(&writer, RTP_VERSION << 6);
	writer_u8(&writer, nb->far_end.payload_type);
	writer_u16(&writer, nb->sequence++);
	writer_u32(&writer, (uint32_t)(nb->next_frame_at * RTP_TICKS_PER_MS));
	writer_u32(&writer, nb->ssrc);
	up_encode(frame, &writer);
	send(nb->fd, datagram, writer.length, 0);
}

/* The RFCI in which to speak, or NULL. For AMR it is that of the highest `mode` that is allowed and not barred. */
static const struct up_rfci *speech_rfci(const struct nb *nb, uint64_t barred, unsigned *mode)
{
	const struct up_rfci *best = NULL;

	*mode = 0;
	if (!is_amr(nb))
		return up_find_rfci_of_size(&nb->rfcis, frame_samples(nb) * CHAR_BIT);
	for (const struct up_rfci *rfci = nb->rfcis.rfcis; rfci < nb->rfcis.rfcis + nb->rfcis.rfci_count; rfci++) {
		int type = up_amr_frame_type(nb->format.codec, rfci);

		if (type >= (int)*mode && amr_mode_set(&nb->format) & BIT(type) && !(barred & BIT(rfci->id))) {
			best = rfci;
			*mode = (unsigned)type;
		}
	}
	return best;
}

static void speak(struct nb *nb)
{
	int16_t samples[VOCODER_SAMPLES_MAX];
	unsigned mode;
	const struct up_rfci *rfci = speech_rfci(nb, nb->barred, &mode);

	if (!rfci)
		return;
	line_speak(nb->line, samples, frame_samples(nb));
	send_frame(nb, &(struct up_frame){ nb->rfcis.data_type, nb->next_frame_at / frame_ms(nb) % UP_DATA_NUMBERS,
					   .rfci = rfci->id,
					   .payload = vocoder_encode(nb->vocoder, mode, samples, frame_samples(nb)) });
}

static void hear(struct nb *nb, unsigned type, struct slice frame)
{
	int16_t samples[VOCODER_SAMPLES_MAX];

	vocoder_decode(nb->vocoder, type, frame, samples, frame_samples(nb));
	line_hear(nb->line, samples, frame_samples(nb));
}

static int take_data(struct nb *nb, const struct up_frame *frame, uint32_t timestamp, struct fault *fault)
{
	const struct up_rfci *rfci = up_find_rfci(&nb->rfcis, frame->rfci);
	int step = (int)frame_ms(nb) * RTP_TICKS_PER_MS;
	int gap = (int32_t)(timestamp - nb->next_timestamp);
	struct reader payload = reader_of(frame->payload);
	struct slice bits;
	int type;

	if (!rfci || frame->payload_is_corrupt)
		return fault_set(fault, 0, "a data frame has %s", rfci ? "a wrong CRC" : "an unknown RFCI");
	type = is_amr(nb) ? up_amr_frame_type(nb->format.codec, rfci) : 0;
	bits = reader_slice(&payload, (up_rfci_bits(rfci) + CHAR_BIT - 1) / CHAR_BIT);
	if (payload.failed)
		return fault_set(fault, 0, "a data frame is too short for RFCI %u", rfci->id);
	/* While the codec changes, frames of the other one may come. */
	if (!nb->vocoder || type < 0 || (!is_amr(nb) && bits.length != frame_samples(nb)))
		return 0;
	/* In a pause of the speech, nothing is sent. */
	for (; nb->has_heard && gap >= step && gap < CATCH_UP_MS_MAX * RTP_TICKS_PER_MS; gap -= step)
		hear(nb, 0, slice_of(NULL, 0));
	hear(nb, (unsigned)type, frame->quality == UP_GOOD ? bits : slice_of(NULL, 0));
	nb->next_timestamp = timestamp + (uint32_t)step;
	nb->has_heard = true;
	return 0;
}

static void put_in_force(struct nb *nb, const struct up_initialisation *rfcis, uint8_t version)
{
	timer_stop(&nb->repeat);
	nb->rfcis = *rfcis;
	nb->version = version;
	nb->barred = 0;
	log_info(nb->subject, "the user plane is initialised: version %u, %zu RFCIs", version, rfcis->rfci_count);
	nb->initialised(nb->owner);
}

static void refuse(struct nb *nb, const struct up_frame *request, enum up_cause cause)
{
	send_frame(nb,
		   &(struct up_frame){ UP_PDU_CONTROL, request->number, .kind = UP_NACK,
				       .procedure = request->procedure, .version = request->version, .cause = cause });
}

static void answer_initialisation(struct nb *nb, const struct up_frame *request)
{
	const struct up_initialisation *part = &request->initialisation;
	uint8_t version = part->versions & UP_VERSION_BIT(2) ? 2 : 1;

	if (!(part->versions & OWN_VERSIONS)) {
		refuse(nb, request, UP_CAUSE_VERSION_UNSUPPORTED);
		return;
	}
	/* A frame that does not add to the chain is a repeat. */
	up_initialisation_append(&nb->chain, part);
	send_frame(nb, &(struct up_frame){ UP_PDU_CONTROL, request->number, .kind = UP_ACK,
					   .procedure = UP_INITIALISATION, .version = version });
	if (!part->chained) {
		put_in_force(nb, &nb->chain, version);
		nb->chain = (struct up_initialisation){ 0 };
	}
}

static void take_control(struct nb *nb, const struct up_frame *frame)
{
	if (frame->kind == UP_NACK || frame->procedure == UP_ERROR_EVENT) {
		log_limited(nb->subject, "the far end of the bearer reports: %s", up_cause_name(frame->cause));
	} else if (frame->kind == UP_ACK) {
		if (frame->procedure == UP_INITIALISATION && nb->repeat.running && frame->number == nb->control_number)
			put_in_force(nb, &nb->offered, frame->version);
	} else if (frame->procedure == UP_INITIALISATION) {
		answer_initialisation(nb, frame);
	} else if (frame->procedure == UP_RATE_CONTROL) {
		nb->barred = frame->barred;
		send_frame(nb, &(struct up_frame){ UP_PDU_CONTROL, frame->number, .kind = UP_ACK,
						   .procedure = UP_RATE_CONTROL, .version = nb->version,
						   .indicator_count = frame->indicator_count });
	} else {
		refuse(nb, frame, UP_CAUSE_TIME_ALIGNMENT_UNSUPPORTED);
	}
}

static int take_datagram(struct nb *nb, struct slice datagram, struct fault *fault)
{
	struct reader reader = reader_of(datagram);
	bool is_plain = reader_u8(&reader) == RTP_VERSION << 6;
	unsigned payload_type = reader_u8(&reader) & 0x7f;
	struct up_frame frame = { 0 };
	uint32_t timestamp;

	reader_u16(&reader);
	timestamp = reader_u32(&reader);
	reader_u32(&reader);
	if (reader.failed || !is_plain || payload_type != nb->far_end.payload_type)
		return fault_set(fault, 0, "a packet is not plain RTP of payload type %u", nb->far_end.payload_type);
	if (up_decode(reader_rest(&reader), &frame, fault) < 0) {
		if (frame.type == UP_PDU_CONTROL && frame.kind == UP_REQUEST)
			refuse(nb, &frame, fault->code);
		return -EINVAL;
	}
	if (frame.type != UP_PDU_CONTROL)
		return take_data(nb, &frame, timestamp, fault);
	take_control(nb, &frame);
	return 0;
}

static void receive_packets(struct watch *watch, unsigned events)
{
	struct nb *nb = container_of(watch, struct nb, socket);
	uint8_t datagram[DATAGRAM_MAX];
	struct fault fault;
	ssize_t length;

	(void)events;
	for (int i = 0; i < RECEIVE_BATCH && (length = recv(nb->fd, datagram, sizeof(datagram), 0)) >= 0; i++) {
		if (take_datagram(nb, slice_of(datagram, (size_t)length), &fault) < 0) {
			counter_increment(&nb_bad_frames);
			log_limited(nb->subject, "Nb: %s", fault.text);
		}
	}
}

static void tick(struct timer *timer)
{
	struct nb *nb = container_of(timer, struct nb, clock);
	uint64_t now = loop_now(timer->loop);

	if (now > nb->next_frame_at + CATCH_UP_MS_MAX)
		nb->next_frame_at = now;
	for (; nb->next_frame_at <= now; nb->next_frame_at += frame_ms(nb))
		speak(nb);
	timer_start(timer, nb->next_frame_at - now);
}

/* It is repeated until the call gives up waiting. */
static void send_initialisation(struct timer *timer)
{
	struct nb *nb = container_of(timer, struct nb, repeat);

	send_frame(nb, &(struct up_frame){ UP_PDU_CONTROL, nb->control_number, .procedure = UP_INITIALISATION,
					   .version = nb->version, .initialisation = nb->offered });
	timer_start(timer, INITIALISATION_REPEAT_MS);
}

static int open_even_port(struct nb *nb, const struct address *host, struct fault *fault)
{
	for (int attempt = 0; attempt < PORT_ATTEMPTS; attempt++) {
		int fd = socket_open_udp(host, fault);

		if (fd < 0)
			return fd;
		if (getsockname(fd, &nb->local.any, &(socklen_t){ sizeof(nb->local) }) == 0 &&
		    address_port(&nb->local) % 2 == 0)
			return fd;
		close(fd);
	}
	return fault_set(fault, 0, "no even port is free");
}

struct nb *nb_create(struct loop *loop, const struct address *host, struct line *line, const char *subject,
		     void (*initialised)(void *owner), void *owner, struct fault *fault)
{
	struct nb *nb = malloc(sizeof(*nb));

	if (!nb) {
		fault_set_errno(fault, ENOMEM, "cannot make a bearer");
		return NULL;
	}
	*nb = (struct nb){ subject,
			   line,
			   initialised,
			   owner,
			   .version = 1,
			   .control_number = UP_CONTROL_NUMBERS - 1,
			   .next_frame_at = loop_now(loop),
			   .ssrc = arc4random() };
	timer_init(&nb->clock, loop, tick);
	timer_init(&nb->repeat, loop, send_initialisation);
	nb->fd = open_even_port(nb, host, fault);
	if (nb->fd >= 0)
		return nb;
	free(nb);
	return NULL;
}

void nb_destroy(struct nb *nb)
{
	if (!nb)
		return;
	timer_stop(&nb->clock);
	timer_stop(&nb->repeat);
	watch_stop(&nb->socket);
	close(nb->fd);
	vocoder_destroy(nb->vocoder);
	free(nb);
}

const struct address *nb_address(const struct nb *nb)
{
	return &nb->local;
}

int nb_connect(struct nb *nb, const struct ipbcp_message *far_end)
{
	nb->far_end = *far_end;
	if (connect(nb->fd, &far_end->address.any, address_length(&far_end->address)) < 0)
		return -errno;
	watch_stop(&nb->socket);
	return watch_start(&nb->socket, nb->clock.loop, nb->fd, WATCH_READ, receive_packets);
}

int nb_set_codec(struct nb *nb, const struct media_format *format, bool initialises)
{
	struct vocoder *vocoder = vocoder_create(format->codec);
	unsigned mode;

	if (!vocoder)
		return -ENOMEM;
	vocoder_destroy(nb->vocoder);
	nb->vocoder = vocoder;
	nb->format = *format;
	timer_start(&nb->clock, 0);
	if (!initialises || speech_rfci(nb, 0, &mode))
		return 0;
	if (is_amr(nb))
		up_set_for_amr(&nb->offered, format->codec, amr_mode_set(format));
	else
		up_set_for_octets(&nb->offered, frame_samples(nb));
	nb->offered.versions = OWN_VERSIONS;
	nb->control_number = (nb->control_number + 1) % UP_CONTROL_NUMBERS;
	timer_start(&nb->repeat, 0);
	return 0;
}
