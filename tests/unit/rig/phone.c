/* An RTP phone. It decodes what it received by timestamp, after the event, and so needs no jitter buffer. */
#include "common/media/codec.h"
#include "common/media/payload/telephone_event.h"
#include "common/media/sdp.h"
#include "tests/unit/rig/rig.h"

#define FIRST_PORT 30000
#define RTP_VERSION_BITS 0x80
#define EVENT_INTERVAL_MS 20
#define EVENT_END_COPIES 3
#define EVENT_VOLUME 10

struct press {
	uint8_t key;
	unsigned on_ms, off_ms;
};

struct media_description rig_describe(const struct address *address, const char *description)
{
	char types[128], lines[2048], text[MEDIA_SDP_DESCRIPTOR_MAX];
	struct writer type_list = writer_of(types, sizeof(types)), line_list = writer_of(lines, sizeof(lines));
	struct media_description result;
	struct fault fault;

	for (struct slice rest = slice_of_string(description); rest.length;) {
		struct slice item = slice_split(&rest, '|');

		if (item.data[1] == '=') {
			writer_printf(&line_list, "%.*s\n", SLICE_ARGS(item));
			continue;
		}
		struct slice type = slice_split(&item, ' '), encoding = slice_split(&item, ' ');

		writer_printf(&type_list, " %.*s", SLICE_ARGS(type));
		writer_printf(&line_list, "a=rtpmap:%.*s %.*s\n", SLICE_ARGS(type), SLICE_ARGS(encoding));
		if (item.length)
			writer_printf(&line_list, "a=fmtp:%.*s %.*s\n", SLICE_ARGS(type), SLICE_ARGS(item));
	}
	snprintf(text, sizeof(text), "v=0\nc=IN IP%d %s\nm=audio %u RTP/AVP%s\n%s",
		 address->any.sa_family == AF_INET ? 4 : 6, address_host_text(address).text, address_port(address),
		 writer_text(&type_list), writer_text(&line_list));
	if (media_sdp_read_descriptor(&result, slice_of_string(text), &fault) < 0)
		fail_msg("%s", fault.text);
	return result;
}

static enum media_codec coder_of(const struct media_format *format)
{
	return format->codec == MEDIA_CODEC_CLEARMODE ? MEDIA_CODEC_PCMA : format->codec;
}

void phone_use(struct phone *phone, unsigned payload_type, bool dtx)
{
	phone->format = *media_find_payload_type(&phone->description, payload_type);
	phone->party.rate = speech_sample_rate(coder_of(&phone->format));
	speech_encoder_destroy(phone->encoder);
	phone->encoder = speech_encoder_create(coder_of(&phone->format), dtx);
	if (codec_is_amr(phone->format.codec))
		phone->mode = amr_mode_at_most(&phone->format, AMR_NO_REQUEST);
	for (size_t i = 0; i < ARRAY_SIZE(phone->history); i++)
		phone->history[i].type = AMR_NO_DATA;
}

void phone_send_raw(struct phone *phone, struct slice bytes)
{
	network_send(&phone->media, &phone->party.settings.local.address, bytes);
}

void phone_send(struct phone *phone, unsigned payload_type, uint32_t timestamp, struct slice payload)
{
	_Alignas(uint32_t) uint8_t packet[DATAGRAM_MAX];
	struct writer writer = writer_of(packet, sizeof(packet) - PROTECTION_TRAILER_MAX);

	writer_u8(&writer, RTP_VERSION_BITS);
	writer_u8(&writer, payload_type);
	writer_u16(&writer, phone->sequence++);
	writer_u32(&writer, timestamp);
	writer_u32(&writer, phone->ssrc);
	writer_slice(&writer, payload);
	if (phone->sending.session)
		writer.length = protection_apply(&phone->sending, false, packet, writer.length);
	if (phone->tamper)
		phone->tamper(phone, &writer);
	if (writer.length)
		phone_send_raw(phone, writer_written(&writer));
}

static struct speech_frame encode(struct phone *phone, unsigned milliseconds)
{
	int16_t samples[AUDIO_SAMPLES(AUDIO_WIDEBAND, SPEECH_MS_MAX)];
	size_t count = AUDIO_SAMPLES(phone->party.rate, milliseconds);
	struct speech_frame frame;

	party_take(&phone->party, samples, count);
	assert_true(speech_encode(phone->encoder, samples, count, phone->mode, &frame) >= 0);
	return frame;
}

static void send_amr(struct phone *phone, unsigned ptime, bool is_silent)
{
	struct amr_payload payload = { .cmr = phone->cmr, .count = ptime / AMR_FRAME_MS + phone->repeated_frames };
	struct amr_frame *newest = &phone->history[AMR_PAYLOAD_FRAMES_MAX - 1];
	uint8_t bytes[PACKET_MAX];
	struct writer writer = writer_of(bytes, sizeof(bytes));
	bool has_data = false;

	for (unsigned done = 0; done < ptime; done += AMR_FRAME_MS) {
		struct speech_frame frame = encode(phone, AMR_FRAME_MS);

		memmove(phone->history, &phone->history[1], sizeof(phone->history) - sizeof(*newest));
		*newest = (struct amr_frame){ .type = frame.frame_type };
		if (frame.data.length)
			memcpy(newest->data, frame.data.data, frame.data.length);
		has_data |= frame.kind != SPEECH_NO_DATA;
	}
	memcpy(payload.frames, newest + 1 - payload.count, payload.count * sizeof(*newest));
	amr_payload_encode(&phone->format, &payload, &writer);
	if (has_data && !is_silent)
		phone_send(phone, phone->format.payload_type,
			   phone->timestamp -
				   phone->repeated_frames * AUDIO_SAMPLES(phone->format.clock_rate, AMR_FRAME_MS),
			   writer_written(&writer));
}

static void send_octets(struct phone *phone, unsigned ptime, bool is_silent)
{
	const struct media_format *noise = media_find_companion(&phone->description, MEDIA_CODEC_CN, AUDIO_NARROWBAND);
	struct speech_frame frame = encode(phone, ptime);

	if (frame.kind != SPEECH_NO_DATA && !is_silent)
		phone_send(phone, (frame.kind == SPEECH_SID ? noise : &phone->format)->payload_type, phone->timestamp,
			   frame.data);
}

void phone_press(struct phone *phone, const char *keys, unsigned on_ms, unsigned off_ms)
{
	phone->presses = reallocarray(phone->presses, phone->press_count + strlen(keys), sizeof(struct press));
	if (!phone->presses)
		abort();
	for (; *keys; keys++)
		phone->presses[phone->press_count++] =
			(struct press){ strchr(DTMF_KEYS, *keys) - DTMF_KEYS, on_ms, off_ms };
}

/* Sends the next 20 ms of the queued presses. Returns whether a key was down. */
static bool send_event(struct phone *phone)
{
	if (phone->press_index == phone->press_count)
		return false;
	const struct media_format *format =
		media_find_companion(&phone->description, MEDIA_CODEC_TELEPHONE_EVENT, phone->format.clock_rate);
	const struct press *press = &phone->presses[phone->press_index];

	if (phone->press_ms == 0)
		phone->press_timestamp = phone->timestamp;
	phone->press_ms += EVENT_INTERVAL_MS;

	size_t units = AUDIO_SAMPLES(format->clock_rate, MIN(phone->press_ms, press->on_ms));
	size_t earlier = (units - 1) / TELEPHONE_EVENT_DURATION_MAX * TELEPHONE_EVENT_DURATION_MAX;
	struct telephone_event event = { press->key, phone->press_ms >= press->on_ms, EVENT_VOLUME, units - earlier };
	bool is_down = phone->press_ms <= press->on_ms;
	uint8_t payload[TELEPHONE_EVENT_LENGTH];
	struct writer writer = writer_of(payload, sizeof(payload));

	telephone_event_write(&writer, &event);
	if (phone->press_ms < press->on_ms + EVENT_END_COPIES * EVENT_INTERVAL_MS)
		phone_send(phone, format->payload_type, phone->press_timestamp + earlier, writer_written(&writer));
	if (phone->press_ms >= press->on_ms + press->off_ms) {
		phone->press_index++;
		phone->press_ms = 0;
	}
	return is_down;
}

static void tick(struct station *station)
{
	struct phone *phone = container_of(station, struct phone, media);
	unsigned ptime = phone->description.ptime ?: MEDIA_PTIME_DEFAULT;

	if (++phone->ticks % TICKS(ptime))
		return;
	bool is_silent = (send_event(phone) && !phone->talks_over_events) || phone->is_mute;

	(codec_is_amr(phone->format.codec) ? send_amr : send_octets)(phone, ptime, is_silent);
	phone->timestamp += AUDIO_SAMPLES(phone->format.clock_rate, ptime);
}

/* Keeps the datagram twice over: as it came, and without its protection. */
static struct received *keep(struct phone *phone, struct received **list, size_t *count,
			     const struct datagram *datagram)
{
	uint8_t *copy = malloc(2 * datagram->length);
	struct datagram plain;

	if (!(*count & (*count - 1)))
		*list = reallocarray(*list, 2 * *count + 1, sizeof(**list));
	if (!copy || !*list)
		abort();
	plain.length = datagram->length;
	memcpy(plain.data, datagram->data, datagram->length);
	if (phone->receiving.session)
		plain.length = protection_remove(&phone->receiving, list == &phone->reports, plain.data, plain.length);
	assert_true(plain.length <= datagram->length);
	memcpy(copy, datagram->data, datagram->length);
	memcpy(&copy[datagram->length], plain.data, plain.length);
	(*list)[*count] = (struct received){ .time_ms = datagram->time_ms,
					     .rtp.payload = slice_of(&copy[datagram->length], plain.length),
					     .bytes = slice_of(copy, datagram->length) };
	return &(*list)[(*count)++];
}

void phone_take(struct phone *phone, const struct datagram *datagram)
{
	struct rtp_packet *packet = &keep(phone, &phone->packets, &phone->packet_count, datagram)->rtp;
	struct reader reader = reader_of(packet->payload);

	assert_int_equal(reader_u8(&reader), RTP_VERSION_BITS);
	packet->marker = reader_bits(&reader, 1);
	packet->payload_type = reader_bits(&reader, 7);
	packet->sequence = reader_u16(&reader);
	packet->timestamp = reader_u32(&reader);
	packet->ssrc = reader_u32(&reader);
	packet->payload = reader_rest(&reader);
}

static void receive_media(struct station *station, const struct datagram *datagram)
{
	struct phone *phone = container_of(station, struct phone, media);

	if (phone->on_datagram)
		phone->on_datagram(phone, slice_of(datagram->data, datagram->length));
	else if (random_below(&station->seed, 100) >= phone->inbound_loss_percent)
		phone_take(phone, datagram);
}

static void receive_control(struct station *station, const struct datagram *datagram)
{
	struct phone *phone = container_of(station, struct phone, control);

	keep(phone, &phone->reports, &phone->report_count, datagram);
}

static const struct media_format *format_of(const struct phone *phone, size_t packet)
{
	const struct media_format *format =
		media_find_payload_type(&phone->party.settings.remote, phone->packets[packet].rtp.payload_type);

	if (!format)
		abort();
	return format;
}

struct amr_payload phone_amr(const struct phone *phone, size_t packet)
{
	struct amr_payload payload;

	assert_true(packet < phone->packet_count && codec_is_amr(format_of(phone, packet)->codec));
	assert_int_equal(amr_payload_decode(format_of(phone, packet), phone->packets[packet].rtp.payload, &payload), 0);
	return payload;
}

/* Conceals up to the sample at `start`, and decodes the frame there, unless that time is past. */
static void decode_at(struct clip *sound, struct speech_decoder *decoder, enum media_codec codec, size_t start,
		      const struct speech_frame *frame)
{
	size_t step = AUDIO_SAMPLES(sound->rate, codec_frame_ticks(codec) * BEARER_TICK_MS);
	int16_t samples[AUDIO_SAMPLES(AUDIO_WIDEBAND, SPEECH_MS_MAX)];

	while (sound->count + step <= start) {
		speech_conceal(decoder, samples, step);
		clip_append(sound, samples, step);
	}
	if (sound->count > start)
		return;
	int count = speech_decode(decoder, frame, samples, ARRAY_SIZE(samples));

	assert_true(count >= 0);
	clip_append(sound, samples, count);
}

void decode_amr_at(struct clip *sound, struct speech_decoder *decoder, enum media_codec codec, size_t start,
		   const struct amr_payload *payload)
{
	for (size_t i = 0; i < payload->count; i++) {
		const struct amr_frame *frame = &payload->frames[i];

		decode_at(
			sound, decoder, codec, start + i * AUDIO_SAMPLES(sound->rate, AMR_FRAME_MS),
			&(struct speech_frame){ .frame_type = frame->type,
						.damaged = frame->damaged,
						.data = slice_of(frame->data, amr_frame_octets(codec, frame->type)) });
	}
}

void phone_decode(struct phone *phone)
{
	struct speech_decoder *decoder = speech_decoder_create(coder_of(&phone->format));
	enum media_codec voice = phone->format.codec;
	struct clip *heard = &phone->party.heard;

	heard->count = 0;
	heard->rate = phone->party.rate;
	for (size_t i = 0; i < phone->packet_count; i++) {
		const struct rtp_packet *packet = &phone->packets[i].rtp;
		enum media_codec codec = format_of(phone, i)->codec;
		int32_t units = (int32_t)(packet->timestamp - phone->packets[0].rtp.timestamp);
		size_t start = (size_t)MAX(units, 0) * heard->rate / phone->format.clock_rate;

		if (codec == voice && codec_is_amr(codec)) {
			struct amr_payload payload = phone_amr(phone, i);

			decode_amr_at(heard, decoder, codec, start, &payload);
		} else if (codec == voice || codec == MEDIA_CODEC_CN) {
			decode_at(heard, decoder, voice, start,
				  &(struct speech_frame){ .kind = codec == voice ? SPEECH_ACTIVE : SPEECH_SID,
							  .data = packet->payload });
		}
	}
	speech_decoder_destroy(decoder);
}

const char *phone_keys(const struct phone *phone, char *keys, size_t size)
{
	struct writer writer = writer_of(keys, size);
	const struct rtp_packet *last = NULL;

	for (size_t i = 0; i < phone->packet_count; i++) {
		const struct rtp_packet *packet = &phone->packets[i].rtp;

		if (format_of(phone, i)->codec != MEDIA_CODEC_TELEPHONE_EVENT)
			continue;
		if (!last || packet->timestamp != last->timestamp)
			writer_u8(&writer, DTMF_KEYS[packet->payload.data[0] % DTMF_KEY_COUNT]);
		last = packet;
	}
	return writer_text(&writer);
}

static void forget(struct received **list, size_t *count)
{
	while (*count)
		free((void *)(*list)[--*count].bytes.data);
	free(*list);
	*list = NULL;
}

void phone_forget(struct phone *phone)
{
	forget(&phone->packets, &phone->packet_count);
	forget(&phone->reports, &phone->report_count);
}

void phone_destroy(struct phone *phone)
{
	phone_forget(phone);
	protection_set_key(&phone->sending, PROTECTION_SENDER, NULL);
	protection_set_key(&phone->receiving, PROTECTION_RECEIVER, NULL);
	speech_encoder_destroy(phone->encoder);
	free(phone->presses);
	free(phone->context);
	free(phone);
}

static void create_termination(struct phone *phone, const char *description)
{
	struct media_description wanted = { .address = phone->media.address,
					    .choose_address = true,
					    .choose_port = true };
	struct party *party = &phone->party;
	struct fault fault;

	party->termination = engine_rtp_create(rig.engine, party->id, &wanted, &fault);
	if (!party->termination)
		fail_msg("%s", fault.text);
	party->settings.has_local = party->settings.has_remote = true;
	party->settings.local = rig_describe(engine_termination_address(party->termination), description);
	party->settings.remote = phone->description;
	party_configure(party);
}

struct party *rig_phone_at(const char *host, const char *description)
{
	struct phone *phone = calloc(1, sizeof(*phone));

	if (!phone)
		abort();
	phone->party.phone = phone;
	rig_add_party(&phone->party);
	phone->media = (struct station){ .tick = tick, .received = receive_media };
	assert_int_equal(address_parse_host(&phone->media.address, slice_of_string(host)), 0);
	phone->control = (struct station){ .address = phone->media.address, .received = receive_control };
	address_set_port(&phone->media.address, FIRST_PORT + 2 * phone->party.id);
	address_set_port(&phone->control.address, FIRST_PORT + 2 * phone->party.id + 1);
	network_add(&phone->media);
	network_add(&phone->control);

	/* Both wrap within the first second. */
	phone->sequence = UINT16_MAX - 20;
	phone->timestamp = UINT32_MAX - 6000;
	phone->ssrc = 0x1000 + phone->party.id;
	phone->cmr = AMR_NO_REQUEST;
	phone->description = rig_describe(&phone->media.address, description);
	phone_use(phone, phone->description.formats[0].payload_type, false);
	create_termination(phone, description);
	return &phone->party;
}

struct party *rig_phone(const char *description)
{
	return rig_phone_at("127.0.0.4", description);
}
