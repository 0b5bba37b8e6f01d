/* One Nb termination through the engine: the user plane's procedures, its faults, and what it carries. */
#include "immgw/dsp/g711.h"
#include "tests/unit/rig/mobile.h"

#define FOUR_MODES AMR " mode-set=0,2,4,7"

static struct mobile *mobile;
static struct party *other;

/* The other party is a phone, or with NULL a circuit. */
static void start_call(const char *description, enum mobile_role role, const char *other_description)
{
	rig_start("dtx = off");
	mobile = rig_mobile(description, role, 10);
	other = other_description ? rig_phone(other_description) : rig_circuit(1, 1);
	rig_connect(mobile->party, other);
}

static void start_talking(const char *description, const char *other_description)
{
	start_call(description, CN_INCOMING, other_description);
	mobile_initialise(mobile);
	rig_run(200);
}

static size_t successes(void)
{
	return rig_count_events(mobile->party, ENGINE_EVENT_UP_INITIALISED);
}

static const struct amr_frame *last_frame(struct party *party)
{
	static struct amr_payload payload;

	payload = phone_amr(party->phone, party->phone->packet_count - 1);
	return &payload.frames[0];
}

TEST(we_initialise_once_the_peer_is_known_whatever_the_mode)
{
	start_call(FOUR_MODES, CN_OUTGOING, NULL);
	mobile->party->settings.has_up = false;
	party_set_mode(mobile->party, ENGINE_MODE_INACTIVE);
	mobile->party->settings.has_up = true;
	mobile->party->settings.up.remote = (struct address){ 0 };
	party_configure(mobile->party);
	rig_run(100);
	assert_int_equal(mobile->control_count, 0);

	mobile->party->settings.up.remote = mobile->party->phone->media.address;
	party_configure(mobile->party);
	rig_run(BEARER_TICK_MS);
	assert_int_equal(successes(), 0); /* not before the acknowledgement */
	rig_run(3000);
	assert_true(successes() == 1 && mobile->control_count == 1 && mobile->data_count == 0);
	assert_int_equal(mobile->set.rfci_count, 4 + 2);
	assert_int_equal(up_rfci_bits(&mobile->set.rfcis[0]), 244);

	party_set_mode(mobile->party, ENGINE_MODE_SEND_RECEIVE);
	assert_conversation(mobile->party, other);
	assert_int_equal(mobile->control_count, 1);
}

TEST(an_initialisation_is_repeated_three_times_and_then_fails)
{
	for (int manner = MOBILE_NACKS; manner <= MOBILE_IGNORES; manner++) {
		start_call(AMR, CN_OUTGOING, NULL);
		mobile->manner = manner;
		rig_run(3900);
		assert_int_equal(rig_count_events(mobile->party, ENGINE_EVENT_UP_FAILED), manner == MOBILE_NACKS);
		rig_run(2000);
		assert_int_equal(rig_count_events(mobile->party, ENGINE_EVENT_UP_FAILED), 1);
		assert_true(mobile->control_count == 4 && successes() == 0);
		rig_stop();
	}
}

TEST(the_highest_common_version_is_chosen)
{
	static const struct {
		uint16_t ours, theirs;
		unsigned chosen;
	} cases[] = { { 3, 7, 2 }, { 1, 3, 1 }, { 3, 1, 1 }, { 2, 1, 0 }, { 7, 4, 0 } };

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		start_call(AMR, CN_INCOMING, NULL);
		mobile->party->settings.up.versions = cases[i].ours;
		party_configure(mobile->party);
		mobile->set.versions = cases[i].theirs;
		mobile_initialise(mobile);
		if (cases[i].chosen)
			assert_int_equal(mobile_last(mobile, UP_INITIALISATION, UP_ACK)->version, cases[i].chosen);
		else
			assert_int_equal(mobile_last(mobile, UP_INITIALISATION, UP_NACK)->cause,
					 UP_CAUSE_VERSION_UNSUPPORTED);
		assert_int_equal(successes(), cases[i].chosen > 0);
		rig_stop();
	}
}

TEST(chained_and_repeated_frames_make_one_set_that_is_mapped_by_size)
{
	start_call(AMR, CN_INCOMING, NULL);
	mobile->set.data_type = UP_PDU_DATA_WITHOUT_CRC;
	for (size_t part = 0; part < 5; part++) {
		struct up_frame frame = {
			.type = UP_PDU_CONTROL, .version = 1, .number = part % 4, .initialisation = mobile->set
		};

		/* From the end of the list, so that 12.2 comes last. */
		memcpy(frame.initialisation.rfcis, &mobile->set.rfcis[8 - 2 * part], 2 * sizeof(struct up_rfci));
		frame.initialisation.rfci_count = 2;
		frame.initialisation.chained = part < 4;
		mobile->party->phone->is_mute = part < 4;
		assert_int_equal(successes(), 0);
		mobile_send(mobile, &frame);
		mobile_send(mobile, &frame);
	}
	assert_true(mobile_count(mobile, UP_INITIALISATION, UP_ACK) == 10 && successes() == 1);
	mobile->party->phone->mode = 0;
	assert_conversation(mobile->party, other);
	assert_true(mobile->last_data.type == UP_PDU_DATA_WITHOUT_CRC && mobile->last_data.rfci == 10);
}

TEST(an_initialisation_that_overtakes_the_signalling_is_answered)
{
	start_call(AMR, CN_INCOMING, NULL);
	mobile->party->settings.has_up = false;
	party_configure(mobile->party);
	mobile->party->settings.has_up = true;
	mobile->party->settings.up.remote = (struct address){ 0 };
	mobile->party->settings.up.payload_type = 0;
	party_configure(mobile->party);
	mobile_initialise(mobile);
	party_configure(mobile->party);
	assert_conversation(mobile->party, other);
}

TEST(amr_is_reframed_between_nb_and_rtp_until_a_tone_plays)
{
	for (int wide = 0; wide <= 1; wide++) {
		start_talking(wide ? AMR_WB : FOUR_MODES, wide ? AMR_WB "|" WIDE_EVENTS : FOUR_MODES "|" EVENTS);
		assert_reframed(mobile->party, other, true);
		assert_reframed(other, mobile->party, true);
		rig_run(10);
		engine_play(mobile->party->termination,
			    &(struct engine_signal){
				    .direction = ENGINE_EXTERNAL,
				    .play = { sound_library_tone(rig.sounds, "dt"), .duration_ms = 600 } });
		assert_reframed(other, mobile->party, false);
		assert_reframed(other, mobile->party, true);
		assert_unbroken(mobile->party);
		rig_stop();
	}
}

TEST(frame_numbers_and_timestamps_go_by_time_across_silence)
{
	start_talking(AMR, AMR);
	unsigned number = mobile->last_data.number;
	uint32_t timestamp = mobile->party->phone->packets[mobile->party->phone->packet_count - 1].rtp.timestamp;

	other->phone->is_mute = true;
	rig_run(200);
	other->phone->is_mute = false;
	rig_run(220);
	assert_int_equal(mobile->last_data.number, (number + 21) % UP_DATA_NUMBERS);
	assert_int_equal(mobile->party->phone->packets[mobile->party->phone->packet_count - 1].rtp.timestamp -
				 timestamp,
			 21 * 160);
}

TEST(unequal_codecs_pcm_and_timeslots_are_transcoded)
{
	static const char *const pairs[][2] = {
		{ AMR_WB, AMR }, { AMR, PCMU },	      { AMR_WB, NULL }, { PCMA "|a=ptime:5", AMR },
		{ PCMU, NULL },	 { AMR, FOUR_MODES },
	};

	for (size_t i = 0; i < ARRAY_SIZE(pairs); i++) {
		start_talking(pairs[i][0], pairs[i][1]);
		assert_conversation(mobile->party, other);
		assert_true(engine_status(rig.engine).transcoders >= 1);
		rig_stop();
	}
}

TEST(data_is_bit_exact_in_support_mode_and_in_transparent_mode)
{
	struct clip samples = clip_silence(8000, 500);
	uint8_t octets[4000];
	uint64_t seed = 1;

	for (size_t i = 0; i < sizeof(octets); i++)
		octets[i] = random_below(&seed, 256);
	g711_expand(MEDIA_CODEC_PCMA, octets, sizeof(octets), samples.samples);

	for (int variant = 0; variant < 4; variant++) {
		start_call(variant & 1 ? CLEARMODE "|a=ptime:5" : CLEARMODE, CN_OUTGOING, NULL);
		mobile->party->settings.up.support_mode = variant & 2;
		party_configure(mobile->party);
		rig_run(100);
		party_say(mobile->party, samples);
		other->circuit->octets = slice_of(octets, sizeof(octets));
		rig_run(700);

		struct clip heard = party_heard(mobile->party);

		assert_int_equal(successes(), 1);
		assert_int_equal(mobile->party->phone->packets[0].rtp.payload.length, variant & 1 ? 40 : 160);
		assert_non_null(memmem(heard.samples, 2 * heard.count, samples.samples, 2 * samples.count));
		assert_non_null(
			memmem(other->circuit->heard_octets, other->circuit->heard_count, octets, sizeof(octets)));
		rig_stop();
	}
	clip_free(samples);
}

TEST(pcm_needs_no_transcoder_and_its_tones_still_become_events)
{
	struct clip key = clip_silence(8000, 100);
	char keys[4];

	start_talking(PCMA "|a=ptime:5", PCMA "|" EVENTS);
	clip_add_key(key, '7', -10);
	party_say(mobile->party, key);
	rig_run(300);
	assert_string_equal(phone_keys(other->phone, keys, sizeof(keys)), "7");
	assert_int_equal(engine_status(rig.engine).transcoders, 0);
	clip_free(key);
}

/* The far end returns what it gets, 12 dB down. Returns the level of what the talker hears of that in the end. */
static double echo_level(bool cancels)
{
	start_talking(PCMA "|a=ptime:5", NULL);
	mobile->party->settings.echo_cancelling = cancels;
	mobile->party->settings.gain_db = -12;
	party_configure(mobile->party);
	party_speak(other, 0, 5000);
	for (int tick = 0; tick < TICKS(5000); tick++) {
		struct phone *far = mobile->party->phone;
		int16_t samples[FRAME_TICK_OCTETS];

		g711_expand(MEDIA_CODEC_PCMA, far->packets[far->packet_count - 1].rtp.payload.data, FRAME_TICK_OCTETS,
			    samples);
		party_say(mobile->party, (struct clip){ 8000, samples, FRAME_TICK_OCTETS });
		rig_run(BEARER_TICK_MS);
	}
	double level = clip_level(clip_part(party_heard(other), 4200, 1000));

	rig_stop();
	return level;
}

TEST(pcm_has_gain_and_echo_cancelling)
{
	double uncancelled = echo_level(false);

	assert_between(uncancelled - clip_level(clip_speech(8000, 4000, 1000)), -13.5, -10.5);
	assert_between(echo_level(true), -200, uncancelled - 25);
}

static void clear_q(struct phone *talker, struct writer *packet)
{
	(void)talker;
	packet->data[13] &= ~0x04;
}

TEST(frame_quality_and_the_q_bit_stand_for_each_other)
{
	start_talking(AMR, AMR " octet-align=1");
	assert_true(mobile->last_data.quality == UP_GOOD && !last_frame(other)->damaged);
	mobile->quality = UP_BAD_RADIO;
	other->phone->tamper = clear_q;
	rig_run(100);
	assert_true(mobile->last_data.quality == UP_BAD && last_frame(other)->damaged);
}

TEST(a_wrong_payload_crc_is_treated_as_delerrsdu_says)
{
	for (enum up_delivery delivery = UP_DELIVERY_NOT_APPLICABLE; delivery <= UP_DELIVERY_NO; delivery++) {
		start_talking(AMR, AMR);
		mobile->party->settings.up.delivery = delivery;
		party_configure(mobile->party);
		mobile->corrupts_payloads = true;
		rig_run(100);
		party_forget(other);
		rig_run(200);
		assert_int_equal(other->phone->packet_count, delivery == UP_DELIVERY_NO ? 0 : 10);
		if (delivery != UP_DELIVERY_NO)
			assert_int_equal(last_frame(other)->damaged, delivery == UP_DELIVERY_YES);
		assert_int_equal(mobile_count(mobile, UP_ERROR_EVENT, UP_REQUEST),
				 delivery != UP_DELIVERY_NOT_APPLICABLE);
		rig_stop();
	}
}

static void bar(uint64_t rfcis)
{
	mobile_request(mobile,
		       (struct up_frame){ .procedure = UP_RATE_CONTROL, .indicator_count = 16, .barred = rfcis });
	rig_run(200);
}

TEST(rate_control_and_cmr_stand_for_each_other)
{
	start_talking(FOUR_MODES, FOUR_MODES);
	bar(BIT(10) | BIT(11));
	assert_int_equal(phone_amr(other->phone, other->phone->packet_count - 1).cmr, 2);
	assert_int_equal(mobile_last(mobile, UP_RATE_CONTROL, UP_ACK)->barred, 0);
	bar(0);
	assert_int_equal(phone_amr(other->phone, other->phone->packet_count - 1).cmr, AMR_NO_REQUEST);

	mobile->manner = MOBILE_IGNORES;
	other->phone->cmr = 4;
	rig_run(500);
	mobile->manner = MOBILE_ACKS;
	rig_run(3000);
	assert_int_equal(mobile_count(mobile, UP_RATE_CONTROL, UP_REQUEST), 2);
	assert_int_equal(mobile_last(mobile, UP_RATE_CONTROL, UP_REQUEST)->barred, BIT(10));
	other->phone->cmr = AMR_NO_REQUEST;
	rig_run(100);
	assert_int_equal(mobile_last(mobile, UP_RATE_CONTROL, UP_REQUEST)->barred, 0);
}

TEST(our_encoder_obeys_rate_control_unless_it_bars_everything)
{
	start_talking(FOUR_MODES, NULL);
	bar(BIT(10));
	assert_int_equal(last_frame(mobile->party)->type, 4);
	bar(UINT16_MAX);
	assert_int_equal(mobile_last(mobile, UP_RATE_CONTROL, UP_NACK)->cause, UP_CAUSE_UNEXPECTED_VALUE);
	assert_int_equal(last_frame(mobile->party)->type, 4);
}

static unsigned phase_ms(void)
{
	rig_run(100);
	return mobile->party->phone->packets[mobile->party->phone->packet_count - 1].time_ms % AMR_FRAME_MS;
}

TEST(time_alignment_moves_the_phase_of_our_frames)
{
	start_talking(AMR, NULL);
	unsigned phase = phase_ms();

	mobile_request(mobile, (struct up_frame){ .procedure = UP_TIME_ALIGNMENT, .alignment_us = 10000 });
	mobile->number--; /* a repeat */
	mobile_request(mobile, (struct up_frame){ .procedure = UP_TIME_ALIGNMENT, .alignment_us = 10000 });
	assert_int_equal(phase_ms(), (phase + 10) % 20);
	mobile_request(mobile, (struct up_frame){ .procedure = UP_TIME_ALIGNMENT, .alignment_us = -15000 });
	assert_int_equal(phase_ms(), (phase + 15) % 20);
	assert_int_equal(mobile_count(mobile, UP_TIME_ALIGNMENT, UP_ACK), 3);
	assert_conversation(mobile->party, other);
	rig_stop();

	start_talking(PCMA, NULL);
	mobile_request(mobile, (struct up_frame){ .procedure = UP_TIME_ALIGNMENT, .alignment_us = 500 });
	assert_int_equal(mobile_last(mobile, UP_TIME_ALIGNMENT, UP_NACK)->cause, UP_CAUSE_TIME_ALIGNMENT_UNSUPPORTED);
}

static void assert_error_event(enum up_cause cause)
{
	rig_run(1000);
	assert_int_equal(mobile_count(mobile, UP_ERROR_EVENT, UP_REQUEST), 1);
	assert_int_equal(mobile_last(mobile, UP_ERROR_EVENT, UP_REQUEST)->cause, cause);
	mobile->control_count = 0;
}

static void send_bytes(const char *bytes, size_t length)
{
	phone_send(mobile->party->phone, MOBILE_PAYLOAD_TYPE, 0, slice_of(bytes, length));
	rig_run(20);
}

TEST(bad_frames_get_their_error_event_or_nack_and_the_call_goes_on)
{
	static const uint8_t speech[31];

	start_call(AMR, CN_INCOMING, NULL);
	for (int i = 0; i < 5; i++)
		mobile_send(mobile, &(struct up_frame){ .rfci = 10, .payload = slice_of(speech, sizeof(speech)) });
	assert_error_event(UP_CAUSE_UNEXPECTED_PDU_TYPE);

	/* A captured initialisation, with one bit of its payload changed; then one for another codec. */
	send_bytes("\xe0\x00\xdd\xb4\x06\x01\x51\x67\x3c\x86\x27\x00\x01\x00\x01\x00", 16);
	assert_int_equal(mobile_last(mobile, UP_INITIALISATION, UP_NACK)->cause, UP_CAUSE_PAYLOAD_CRC);
	send_bytes("\xe0\x10\x0c\xf3\x02\xc0\x01\x40\x00\x02\x00", 11);
	assert_int_equal(mobile_last(mobile, UP_INITIALISATION, UP_NACK)->cause, UP_CAUSE_UNEXPECTED_VALUE);
	bar(0);
	assert_int_equal(mobile_last(mobile, UP_RATE_CONTROL, UP_NACK)->cause, UP_CAUSE_UNEXPECTED_PROCEDURE);
	assert_int_equal(successes(), 0);

	mobile_initialise(mobile);
	mobile_send(mobile, &(struct up_frame){ .rfci = 9, .payload = slice_of(speech, sizeof(speech)) });
	assert_error_event(UP_CAUSE_UNEXPECTED_RFCI);
	mobile_send(mobile, &(struct up_frame){ .rfci = 10, .payload = slice_of(speech, 30) });
	assert_error_event(UP_CAUSE_TOO_SHORT);
	send_bytes("\x01\x00\x00\x00", 4);
	assert_error_event(UP_CAUSE_HEADER_CRC);
	assert_int_equal(rig_counter("up_bad_frames"), 5 + 3 + 3);
	assert_conversation(mobile->party, other);
}

TEST(a_new_codec_is_initialised_anew_by_whichever_end_has_the_direction)
{
	for (enum mobile_role role = CN_INCOMING; role <= CN_OUTGOING; role++) {
		start_call(AMR, role, NULL);
		if (role == CN_INCOMING)
			mobile_initialise(mobile);
		rig_run(100);
		mobile->party->settings.up.format.codec = MEDIA_CODEC_AMR_WB;
		if (role == CN_INCOMING) { /* the old codec is carried meanwhile */
			party_configure(mobile->party);
			assert_conversation(mobile->party, other);
		}
		mobile_use(mobile, AMR_WB, 20);
		party_configure(mobile->party);
		if (role == CN_INCOMING)
			mobile_initialise(mobile);
		assert_conversation(mobile->party, other);
		assert_int_equal(successes(), 2);
		rig_stop();
	}
}

TEST(after_a_failed_change_the_old_codec_needs_no_initialisation)
{
	start_call(AMR, CN_OUTGOING, NULL);
	rig_run(100);
	mobile->manner = MOBILE_NACKS;
	mobile->party->settings.up.format.codec = MEDIA_CODEC_PCMA;
	party_configure(mobile->party);
	rig_run(100);
	assert_int_equal(rig_count_events(mobile->party, ENGINE_EVENT_UP_FAILED), 1);

	mobile->party->settings.up.format.codec = MEDIA_CODEC_AMR;
	party_configure(mobile->party);
	assert_conversation(mobile->party, other);
	assert_int_equal(mobile->control_count, 1 + 4);
}

TEST(what_the_user_plane_cannot_carry_is_refused)
{
	start_call(AMR, CN_INCOMING, NULL);
	const struct up_settings wrong[] = {
		{ .format.codec = MEDIA_CODEC_G722 },
		{ .format.codec = MEDIA_CODEC_AMR },
		{ .format.codec = MEDIA_CODEC_AMR, .support_mode = true, .versions = UP_VERSION_BIT(3) },
		{ .format.codec = MEDIA_CODEC_PCMA, .ptime = 10 },
		{ .format.codec = MEDIA_CODEC_PCMA, .remote = network_address("[::1]:30000") },
	};

	for (size_t i = 0; i < ARRAY_SIZE(wrong); i++) {
		mobile->party->settings.up = wrong[i];
		assert_true(engine_termination_check(mobile->party->termination, &mobile->party->settings, NULL) < 0);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(we_initialise_once_the_peer_is_known_whatever_the_mode),
		RIG_TEST(an_initialisation_is_repeated_three_times_and_then_fails),
		RIG_TEST(the_highest_common_version_is_chosen),
		RIG_TEST(chained_and_repeated_frames_make_one_set_that_is_mapped_by_size),
		RIG_TEST(an_initialisation_that_overtakes_the_signalling_is_answered),
		RIG_TEST(amr_is_reframed_between_nb_and_rtp_until_a_tone_plays),
		RIG_TEST(frame_numbers_and_timestamps_go_by_time_across_silence),
		RIG_TEST(unequal_codecs_pcm_and_timeslots_are_transcoded),
		RIG_TEST(data_is_bit_exact_in_support_mode_and_in_transparent_mode),
		RIG_TEST(pcm_needs_no_transcoder_and_its_tones_still_become_events),
		RIG_TEST(pcm_has_gain_and_echo_cancelling),
		RIG_TEST(frame_quality_and_the_q_bit_stand_for_each_other),
		RIG_TEST(a_wrong_payload_crc_is_treated_as_delerrsdu_says),
		RIG_TEST(rate_control_and_cmr_stand_for_each_other),
		RIG_TEST(our_encoder_obeys_rate_control_unless_it_bars_everything),
		RIG_TEST(time_alignment_moves_the_phase_of_our_frames),
		RIG_TEST(bad_frames_get_their_error_event_or_nack_and_the_call_goes_on),
		RIG_TEST(a_new_codec_is_initialised_anew_by_whichever_end_has_the_direction),
		RIG_TEST(after_a_failed_change_the_old_codec_needs_no_initialisation),
		RIG_TEST(what_the_user_plane_cannot_carry_is_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
