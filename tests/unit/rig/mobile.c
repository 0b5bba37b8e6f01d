/* Turns a phone's RTP payloads into user plane frames, and answers the gateway's control frames. */
#include "tests/unit/rig/mobile.h"

#define RTP_HEADER 12
#define TIMESTAMP_OFFSET 4
#define CLOCK_RATE 16000
#define ANSWER_MS 20

static struct mobile *mobile_of(const struct phone *phone)
{
	return phone->context;
}

static void transmit(struct mobile *mobile, const struct up_frame *frame)
{
	struct phone *phone = mobile->party->phone;
	uint8_t bytes[UP_CONTROL_OCTETS_MAX];
	struct writer writer = writer_of(bytes, sizeof(bytes));

	up_encode(frame, &writer);
	phone_send(phone, MOBILE_PAYLOAD_TYPE, phone->timestamp * (CLOCK_RATE / phone->format.clock_rate),
		   writer_written(&writer));
}

static void write_data(struct mobile *mobile, struct slice payload, struct writer *packet)
{
	const struct media_format *format = &mobile->party->phone->format;
	struct up_frame frame = { .type = mobile->set.data_type, .quality = mobile->quality, .payload = payload };
	unsigned bits = 8 * payload.length;
	struct amr_payload amr;

	if (codec_is_amr(format->codec)) {
		assert_int_equal(amr_payload_decode(format, payload, &amr), 0);
		bits = amr_frame_bits(format->codec, amr.frames[0].type);
		frame.payload = slice_of(amr.frames[0].data, howmany(bits, 8));
	}
	frame.rfci = up_find_rfci_of_size(&mobile->set, bits)->id;
	frame.number = mobile->party->phone->sequence % UP_DATA_NUMBERS;
	up_encode(&frame, packet);
	packet->data[packet->length - 2] ^= mobile->corrupts_payloads;
}

static void convert_outgoing(struct phone *phone, struct writer *packet)
{
	struct mobile *mobile = mobile_of(phone);
	uint8_t copy[DATAGRAM_MAX];
	struct slice payload = slice_of(copy, packet->length - RTP_HEADER);

	if (packet->data[1] == MOBILE_PAYLOAD_TYPE)
		return;
	memcpy(copy, &packet->data[RTP_HEADER], payload.length);
	writer_patch_u8(packet, 1, MOBILE_PAYLOAD_TYPE);
	writer_patch_u32(packet, TIMESTAMP_OFFSET, phone->timestamp * (CLOCK_RATE / phone->format.clock_rate));
	if (!mobile->party->settings.up.support_mode)
		return;
	packet->length = mobile->is_initialised ? RTP_HEADER : 0;
	if (mobile->is_initialised)
		write_data(mobile, payload, packet);
}

static void take_control(struct mobile *mobile, const struct up_frame *frame)
{
	struct up_frame answer = *frame;

	assert_true(mobile->control_count < MOBILE_CONTROLS_MAX);
	mobile->controls[mobile->control_count++] = *frame;
	mobile->is_initialised |= frame->procedure == UP_INITIALISATION && frame->kind == UP_ACK;
	if (frame->kind != UP_REQUEST || frame->procedure == UP_ERROR_EVENT || mobile->manner == MOBILE_IGNORES)
		return;

	answer.kind = mobile->manner == MOBILE_ACKS ? UP_ACK : UP_NACK;
	answer.cause = UP_CAUSE_INITIALISATION_FAILED;
	answer.barred = mobile->barred;
	if (frame->procedure == UP_INITIALISATION && answer.kind == UP_ACK) {
		answer.version = frame->initialisation.versions & UP_VERSION_BIT(2) ? 2 : 1;
		mobile->set = frame->initialisation;
		mobile->is_initialised = true;
	}
	transmit(mobile, &answer);
}

/* Writes the payload that a phone would have received. */
static void take_data(struct mobile *mobile, const struct up_frame *frame, struct writer *packet)
{
	const struct media_format *format = &mobile->party->phone->format;
	const struct up_rfci *rfci = up_find_rfci(&mobile->set, frame->rfci);
	struct amr_payload amr = { .cmr = AMR_NO_REQUEST, .count = 1, .frames[0].damaged = frame->quality != UP_GOOD };

	assert_true(mobile->is_initialised && rfci && !frame->payload_is_corrupt);
	assert_int_equal(frame->payload.length, howmany(up_rfci_bits(rfci), 8));
	mobile->last_data = *frame;
	mobile->data_count++;
	if (!codec_is_amr(format->codec)) {
		writer_slice(packet, frame->payload);
	} else if (up_amr_frame_type(format->codec, rfci) >= 0) {
		amr.frames[0].type = up_amr_frame_type(format->codec, rfci);
		memcpy(amr.frames[0].data, frame->payload.data, frame->payload.length);
		amr_payload_encode(format, &amr, packet);
	}
}

static void convert_incoming(struct phone *phone, struct slice datagram)
{
	struct mobile *mobile = mobile_of(phone);
	struct reader reader = reader_of(datagram);
	struct datagram plain = { .time_ms = rig.now_ms };
	struct writer packet = writer_of(plain.data, sizeof(plain.data));
	struct up_frame frame;

	writer_u8(&packet, reader_u8(&reader));
	assert_int_equal(reader_u8(&reader), MOBILE_PAYLOAD_TYPE);
	writer_u8(&packet, phone->format.payload_type);
	writer_u16(&packet, reader_u16(&reader));

	uint32_t timestamp = reader_u32(&reader);

	mobile->first_timestamp = mobile->first_timestamp ?: timestamp - CLOCK_RATE;
	writer_u32(&packet, (timestamp - mobile->first_timestamp) / (CLOCK_RATE / phone->format.clock_rate));
	writer_u32(&packet, reader_u32(&reader));

	if (!mobile->party->settings.up.support_mode)
		writer_slice(&packet, reader_rest(&reader));
	else if (up_decode(reader_rest(&reader), &frame, NULL) < 0)
		fail_msg("the gateway sent a bad frame");
	else if (frame.type == UP_PDU_CONTROL)
		take_control(mobile, &frame);
	else
		take_data(mobile, &frame, &packet);

	plain.length = packet.length;
	if (packet.length > RTP_HEADER)
		phone_take(phone, &plain);
}

void mobile_use(struct mobile *mobile, const char *description, unsigned first_rfci)
{
	struct phone *phone = mobile->party->phone;
	struct engine_settings *settings = &mobile->party->settings;

	phone->description = settings->remote = rig_describe(&phone->media.address, description);
	phone_use(phone, phone->description.formats[0].payload_type, false);
	phone_forget(phone);
	settings->up.format = phone->format;
	settings->up.ptime = phone->description.ptime ?: AMR_FRAME_MS;

	if (codec_is_amr(phone->format.codec))
		up_set_for_amr(&mobile->set, phone->format.codec, amr_mode_set(&phone->format));
	else
		up_set_for_octets(&mobile->set, 8 * (size_t)settings->up.ptime);
	for (size_t i = 0; i < mobile->set.rfci_count; i++)
		mobile->set.rfcis[i].id += first_rfci;
	mobile->set.versions = UP_VERSIONS_SUPPORTED;
	mobile->is_initialised = false;
}

struct mobile *rig_mobile(const char *description, enum mobile_role role, unsigned first_rfci)
{
	struct mobile *mobile = calloc(1, sizeof(*mobile));
	struct party *party = rig_phone(description);

	if (!mobile)
		abort();
	mobile->party = party;
	party->phone->context = mobile;
	party->phone->tamper = convert_outgoing;
	party->phone->on_datagram = convert_incoming;
	party->settings.has_up = true;
	party->settings.up = (struct up_settings){ .support_mode = true,
						   .versions = UP_VERSIONS_SUPPORTED,
						   .delivery = UP_DELIVERY_YES,
						   .is_ran = role == RAN_INCOMING || role == RAN_OUTGOING,
						   .is_outgoing = role == CN_OUTGOING || role == RAN_OUTGOING,
						   .remote = party->phone->media.address,
						   .payload_type = MOBILE_PAYLOAD_TYPE };
	mobile_use(mobile, description, first_rfci);
	party_configure(party);
	return mobile;
}

void mobile_send(struct mobile *mobile, const struct up_frame *frame)
{
	transmit(mobile, frame);
	rig_run(ANSWER_MS);
}

void mobile_initialise(struct mobile *mobile)
{
	mobile_send(mobile, &(struct up_frame){ .type = UP_PDU_CONTROL, .version = 1, .initialisation = mobile->set });
}

void mobile_request(struct mobile *mobile, struct up_frame frame)
{
	frame.type = UP_PDU_CONTROL;
	frame.version = 2;
	frame.number = ++mobile->number % UP_CONTROL_NUMBERS;
	mobile_send(mobile, &frame);
}

size_t mobile_count(const struct mobile *mobile, enum up_procedure procedure, enum up_control_kind kind)
{
	size_t count = 0;

	for (size_t i = 0; i < mobile->control_count; i++)
		count += mobile->controls[i].procedure == procedure && mobile->controls[i].kind == kind;
	return count;
}

const struct up_frame *mobile_last(const struct mobile *mobile, enum up_procedure procedure, enum up_control_kind kind)
{
	for (size_t i = mobile->control_count; i--;)
		if (mobile->controls[i].procedure == procedure && mobile->controls[i].kind == kind)
			return &mobile->controls[i];
	fail_msg("no frame of procedure %d and kind %d came", procedure, kind);
	abort();
}
