/* AMR and AMR-WB through the engine: modes and their control, silence, redundancy, reframing, and others' streams. */
#include "tests/unit/rig/rig.h"

#include <unistd.h>

#define GSM_MODES " mode-set=0,2,4,7;mode-change-period=2;mode-change-neighbor=1"
#define AMR_SID 8

static struct party *phone, *circuit;

static void start_call(const char *config, const char *description)
{
	rig_start(config);
	phone = rig_phone(description);
	circuit = rig_circuit(1, 1);
	rig_connect(phone, circuit);
}

static unsigned last_mode(const struct party *party)
{
	return phone_amr(party->phone, party->phone->packet_count - 1).frames[0].type;
}

TEST(every_mode_is_sent_and_understood)
{
	for (int wide = 0; wide <= 1; wide++) {
		start_call("dtx = off", wide ? AMR_WB : AMR " octet-align=1");
		for (unsigned mode = 0; mode < (wide ? 9U : 8U); mode++) {
			phone->phone->mode = phone->phone->cmr = mode;
			assert_conversation(phone, circuit);
			assert_int_equal(last_mode(phone), mode);
		}
		rig_stop();
	}
}

TEST(framing_is_kept_for_each_payload_type)
{
	start_call("dtx = off", AMR_WB " octet-align=1|99 AMR-WB/16000");
	assert_conversation(phone, circuit);
	assert_int_equal(phone->phone->packets[0].rtp.payload.length, 1 + 1 + 60);

	phone_use(phone->phone, 99, false);
	assert_conversation(phone, circuit);
	assert_int_equal(rig_counter("rtp_malformed"), 0);
}

/* The modes of the packets since party_forget(), from the first change on, as digits. */
static const char *modes_sent(char *text, size_t count)
{
	size_t first = 1;

	while (phone_amr(phone->phone, first).frames[0].type == phone_amr(phone->phone, 0).frames[0].type)
		first++;
	for (size_t i = 0; i < count; i++)
		text[i] = (char)('0' + phone_amr(phone->phone, first - 1 + i).frames[0].type);
	text[count] = '\0';
	return text;
}

static void request_mode(unsigned cmr)
{
	party_forget(phone);
	rig_run(100);
	phone->phone->cmr = cmr;
	rig_run(600);
}

TEST(a_request_is_followed_by_neighbours_on_every_second_packet)
{
	char text[8];

	for (int slow = 0; slow <= 1; slow++) {
		start_call("dtx = off", slow ? AMR GSM_MODES "|a=ptime:40" : AMR GSM_MODES);
		request_mode(2);
		assert_string_equal(modes_sent(text, 6), "744222");
		request_mode(5); /* not in the set */
		assert_int_equal(last_mode(phone), 2);
		request_mode(AMR_NO_REQUEST);
		assert_string_equal(modes_sent(text, 6), "244777");
		rig_stop();
	}
}

TEST(without_the_neighbour_rule_modes_jump_but_still_only_every_second_packet)
{
	size_t changes = 0, parity = 0;

	start_call("dtx = off", AMR);
	for (unsigned i = 0; i < 50; i++) {
		phone->phone->cmr = i % 3 ? 0 : 7;
		rig_run(20);
	}
	for (size_t i = 1; i < phone->phone->packet_count; i++) {
		unsigned mode = phone_amr(phone->phone, i).frames[0].type;

		assert_true(mode == 0 || mode == 7);
		if (mode == phone_amr(phone->phone, i - 1).frames[0].type)
			continue;
		parity = changes++ ? parity : i % 2;
		assert_int_equal(i % 2, parity);
	}
	assert_true(changes > 8);
}

static void say_speech_then_noise(struct party *party)
{
	struct clip noise = clip_silence(party->rate, 3000);

	clip_add_noise(noise, -50, 1);
	party_speak(party, 0, 500);
	party_say(party, noise);
	party_speak(party, 1, 1000);
	clip_free(noise);
}

TEST(the_timeslot_has_comfort_noise_between_sid_frames)
{
	start_call("", AMR);
	phone_use(phone->phone, 96, true);
	say_speech_then_noise(phone);
	rig_run(4600);

	assert_true(engine_termination_statistics(phone->termination).packets_received < 4600 / 20 - 60);
	assert_int_equal(party_heard(circuit).count, 4600 * 8);
	for (unsigned at = 2500; at < 3400; at += 100)
		assert_between(clip_level(clip_part(party_heard(circuit), at, 100)), -60, -45);
	assert_between(clip_match(clip_speech(8000, 5000, 1000), clip_part(party_heard(circuit), 3500, 1100)), 0.9, 1);
}

TEST(our_silence_is_a_sid_every_eighth_frame_and_speech_is_marked)
{
	size_t spaced_sids = 0, marks = 0;

	start_call("", AMR);
	say_speech_then_noise(circuit);
	rig_run(4400);

	for (size_t i = 1; i < phone->phone->packet_count; i++) {
		const struct rtp_packet *packet = &phone->phone->packets[i].rtp;
		bool is_sid = phone_amr(phone->phone, i).frames[0].type == AMR_SID;
		bool follows_sid = phone_amr(phone->phone, i - 1).frames[0].type == AMR_SID;

		assert_int_not_equal(phone_amr(phone->phone, i).frames[0].type, AMR_NO_DATA);
		assert_int_equal(packet->marker, follows_sid && !is_sid);
		spaced_sids += is_sid && packet->timestamp - phone->phone->packets[i - 1].rtp.timestamp == 8 * 160;
		marks += packet->marker;
	}
	assert_true(spaced_sids >= 8 && marks >= 1);
}

TEST(packets_of_no_data_advance_time_and_are_no_error)
{
	start_call("", AMR " octet-align=1");
	party_speak(phone, 0, 1500);
	rig_run(260);
	phone->phone->is_mute = true;
	for (int i = 0; i < 12; i++) {
		rig_run(15);
		phone_send(phone->phone, 96, phone->phone->timestamp, slice_of("\xf0\x7c", 2));
		rig_run(5);
	}
	phone->phone->is_mute = false;
	rig_run(1100);

	struct bearer_statistics statistics = engine_termination_statistics(phone->termination);

	assert_int_equal(statistics.packets_dropped + statistics.packets_lost + rig_counter("rtp_late"), 0);
	assert_int_equal(statistics.buffer_ms, 35);
	assert_between(clip_match(clip_speech(8000, 500, 1000), clip_part(party_heard(circuit), 500, 1100)), 0.9, 1);
}

static void lose_every_third(struct phone *talker, struct writer *packet)
{
	if (talker->sequence % 3 == 0)
		packet->length = 0;
}

static void ruin_every_tenth(struct phone *talker, struct writer *packet)
{
	uint64_t seed = talker->sequence;

	if (talker->sequence % 10)
		return;
	packet->data[13] &= ~0x04; /* Q */
	for (size_t i = 14; i < packet->length; i++)
		packet->data[i] = random_below(&seed, 256);
}

static double score_with(void (*tamper)(struct phone *talker, struct writer *packet), unsigned repeated_frames)
{
	start_call("", AMR " octet-align=1");
	phone->phone->tamper = tamper;
	phone->phone->repeated_frames = repeated_frames;
	party_speak(phone, 0, 2000);
	rig_run(2200);

	double score = party_match(circuit, phone, 0, 2000);

	rig_stop();
	return score;
}

TEST(redundant_frames_make_up_for_lost_packets)
{
	double clean = score_with(NULL, 0);

	assert_between(score_with(lose_every_third, 0), 0, clean - 0.05);
	assert_between(score_with(lose_every_third, 1), clean - 0.02, 1);
}

TEST(a_frame_marked_bad_is_concealed)
{
	assert_between(score_with(ruin_every_tenth, 0), 0.85, 1);
}

TEST(we_repeat_frames_where_that_is_configured_and_allowed)
{
	start_call("amr_redundancy = yes\ndtx = off", AMR " max-red=20");
	phone->phone->inbound_loss_percent = 10;
	assert_conversation(phone, circuit);
	assert_int_equal(phone_amr(phone->phone, 10).count, 2);
	rig_stop();

	start_call("amr_redundancy = yes\ndtx = off", AMR " max-red=0");
	rig_run(300);
	assert_int_equal(phone_amr(phone->phone, 10).count, 1);
}

TEST(equal_codecs_are_reframed_until_a_tone_or_a_third_party_needs_samples)
{
	rig_start("");
	struct party *talker = rig_phone(AMR_WB), *listener = rig_phone(AMR_WB " octet-align=1|a=ptime:40");
	struct engine_context *context = rig_connect(talker, listener);

	assert_reframed(talker, listener, true);
	engine_play(listener->termination,
		    &(struct engine_signal){ .id = 1,
					     .direction = ENGINE_EXTERNAL,
					     .play.sound = sound_library_tone(rig.sounds, "dt") });
	assert_reframed(talker, listener, false);
	engine_stop(listener->termination, 1);
	assert_reframed(talker, listener, true);

	struct party *third = rig_circuit(1, 1);

	party_set_mode(third, ENGINE_MODE_RECEIVE_ONLY);
	engine_termination_join(third->termination, context);
	engine_set_flow(third->termination, talker->termination, false);
	assert_reframed(talker, listener, false);
	party_remove(third);
	assert_reframed(talker, listener, true);
}

TEST(a_request_is_relayed_when_reframing)
{
	rig_start("");
	struct party *talker = rig_phone(AMR " mode-set=0,4,7"), *listener = rig_phone(AMR);

	rig_connect(talker, listener);
	listener->phone->cmr = 5;
	party_speak(listener, 1, 1000);
	rig_run(500);
	assert_int_equal(phone_amr(talker->phone, talker->phone->packet_count - 1).cmr, 4);
}

TEST(modes_outside_the_listeners_set_are_transcoded)
{
	rig_start("dtx = off");
	struct party *talker = rig_phone(AMR " mode-set=2"), *listener = rig_phone(AMR " mode-set=2");

	rig_connect(talker, listener);
	assert_reframed(talker, listener, true);
	talker->phone->mode = 7; /* which breaks its promise */
	assert_reframed(talker, listener, false);
	assert_int_equal(last_mode(listener), 2);
}

/* Plays one flow of a capture at its own pace, and returns its frames decoded directly, each once and in order. */
static struct clip replay(const char *name, unsigned wanted_flow)
{
	struct speech_decoder *decoder = speech_decoder_create(MEDIA_CODEC_AMR);
	char path[512], hex[2 * PACKET_MAX + 1], time[16], flow[16];
	struct clip direct = { .rate = AUDIO_NARROWBAND };
	uint32_t first_timestamp = 0;
	double start_ms = 0;

	snprintf(path, sizeof(path), "%s/rtp/%s", getenv("IMSGW_SAMPLES"), name);
	FILE *file = fopen(path, "r");

	while (file && fscanf(file, "%15s %15s %2944s", time, flow, hex) == 3) {
		uint8_t bytes[PACKET_MAX];
		size_t length = strlen(hex) / 2;

		if (strtoul(flow, NULL, 10) != wanted_flow)
			continue;
		for (size_t i = 0; i < length; i++)
			bytes[i] = strtoul((char[]){ hex[2 * i], hex[2 * i + 1], '\0' }, NULL, 16);
		struct reader reader = reader_of(slice_of(bytes, length));

		reader_u32(&reader);
		uint32_t timestamp = reader_u32(&reader);

		reader_u32(&reader);
		if (!direct.count) {
			first_timestamp = timestamp;
			start_ms = strtod(time, NULL) - rig.now_ms;
		}
		while (rig.now_ms < strtod(time, NULL) - start_ms)
			rig_run(BEARER_TICK_MS);
		phone_send_raw(phone->phone, slice_of(bytes, length));

		struct amr_payload payload;

		assert_int_equal(amr_payload_decode(&phone->phone->format, reader_rest(&reader), &payload), 0);
		decode_amr_at(&direct, decoder, MEDIA_CODEC_AMR, timestamp - first_timestamp, &payload);
	}
	if (file)
		fclose(file);
	speech_decoder_destroy(decoder);
	return direct;
}

/* The loudest half second. Some of the streams are mostly silence. */
static unsigned liveliest_ms(struct clip clip)
{
	unsigned best = 0;

	for (unsigned at = 0; clip_index(clip, at + 500) <= clip.count; at += 100)
		if (clip_level(clip_part(clip, at, 500)) > clip_level(clip_part(clip, best, 500)))
			best = at;
	return best;
}

TEST(streams_that_others_made_come_out_as_speech)
{
	static const struct {
		const char *name, *description;
		unsigned flow;
	} streams[] = {
		{ "amr-bandwidth-efficient.tsv", "118 AMR/8000", 0 },
		{ "amr-bandwidth-efficient.tsv", "118 AMR/8000", 1 },
		{ "amr-bandwidth-efficient.tsv", "113 AMR/8000", 2 },
		{ "amr-bandwidth-efficient.tsv", "113 AMR/8000", 3 },
		{ "amr-bandwidth-efficient.tsv", "118 AMR/8000", 4 },
		{ "amr-bandwidth-efficient.tsv", "118 AMR/8000", 5 },
		{ "amr-octet-aligned.tsv", "98 AMR/8000 octet-align=1", 0 },
		{ "amr-octet-aligned.tsv", "98 AMR/8000 octet-align=1", 2 },
	};

	if (access(getenv("IMSGW_SAMPLES") ?: "", R_OK) != 0)
		skip();
	for (size_t i = 0; i < ARRAY_SIZE(streams); i++) {
		start_call("", streams[i].description);
		phone->phone->is_mute = true;
		struct clip direct = replay(streams[i].name, streams[i].flow);
		unsigned at = liveliest_ms(direct);

		rig_run(600);
		assert_int_equal(engine_termination_statistics(phone->termination).packets_dropped, 0);
		assert_between(clip_level(clip_part(direct, at, 500)), -25, 3);
		assert_between(clip_match(clip_part(direct, at, 500), clip_part(party_heard(circuit), at, 1000)), MATCH,
			       1);
		clip_free(direct);
		rig_stop();
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(every_mode_is_sent_and_understood),
		RIG_TEST(framing_is_kept_for_each_payload_type),
		RIG_TEST(a_request_is_followed_by_neighbours_on_every_second_packet),
		RIG_TEST(without_the_neighbour_rule_modes_jump_but_still_only_every_second_packet),
		RIG_TEST(the_timeslot_has_comfort_noise_between_sid_frames),
		RIG_TEST(our_silence_is_a_sid_every_eighth_frame_and_speech_is_marked),
		RIG_TEST(packets_of_no_data_advance_time_and_are_no_error),
		RIG_TEST(redundant_frames_make_up_for_lost_packets),
		RIG_TEST(a_frame_marked_bad_is_concealed),
		RIG_TEST(we_repeat_frames_where_that_is_configured_and_allowed),
		RIG_TEST(equal_codecs_are_reframed_until_a_tone_or_a_third_party_needs_samples),
		RIG_TEST(a_request_is_relayed_when_reframing),
		RIG_TEST(modes_outside_the_listeners_set_are_transcoded),
		RIG_TEST(streams_that_others_made_come_out_as_speech),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
