/* DTMF through the engine: exactly one digit out for each digit in, as events or as tones. */
#include "common/media/payload/telephone_event.h"
#include "immgw/dsp/dtmf.h"
#include "tests/unit/rig/rig.h"

#define MANY 1000

static struct party *phone, *circuit;
static char keys[MANY + 100];

static void start_call(const char *config, const char *description)
{
	rig_start(config);
	phone = rig_phone(description);
	circuit = rig_circuit(1, 1);
	rig_connect(phone, circuit);
	rig_run(100);
	party_forget(circuit);
}

static void dial_tones(struct party *party, const char *digits, unsigned on_ms, unsigned off_ms)
{
	for (; *digits; digits++) {
		struct clip clip = clip_silence(party->rate, on_ms + off_ms);

		clip_add_key(clip_part(clip, 0, on_ms), *digits, -10);
		party_say(party, clip);
		clip_free(clip);
	}
}

static const char *tones_heard(struct party *party)
{
	return clip_keys(party_heard(party), keys, sizeof(keys));
}

static const char *events_heard(const struct party *party)
{
	return phone_keys(party->phone, keys, sizeof(keys));
}

static unsigned sounding_ms(struct clip clip)
{
	unsigned total = 0;

	for (unsigned at = 0; clip_index(clip, at + 5) <= clip.count; at += 5)
		total += clip_level(clip_part(clip, at, 5)) > -25 ? 5 : 0;
	return total;
}

/* The event packets that the phone received. */
static size_t collect_events(const struct rtp_packet **packets, struct telephone_event *events, size_t room)
{
	size_t count = 0;

	for (size_t i = 0; i < phone->phone->packet_count && count < room; i++) {
		const struct rtp_packet *packet = &phone->phone->packets[i].rtp;
		struct reader reader = reader_of(packet->payload);

		if (packet->payload_type > 100) {
			packets[count] = packet;
			events[count++] = telephone_event_read(&reader);
		}
	}
	return count;
}

TEST(a_thousand_digits_each_way_under_loss_and_jitter)
{
	char inward[MANY + 1] = "", outward[MANY + 1] = "";
	uint64_t seed = 7;

	start_call(SPAN(1, "timeslots = 1"), AMR " mode-set=0|" EVENTS);
	phone_use(phone->phone, 96, true);
	phone->phone->media.impairment = (struct impairment){ .loss_percent = 3, .jitter_ms = 40 };
	phone->phone->inbound_loss_percent = 3;
	for (size_t i = 0; i < MANY; i++) {
		inward[i] = DTMF_KEYS[random_below(&seed, DTMF_KEY_COUNT)];
		outward[i] = DTMF_KEYS[random_below(&seed, DTMF_KEY_COUNT)];
		phone_press(phone->phone, &inward[i], 60 + 20 * random_below(&seed, 2), 60);
		dial_tones(circuit, &outward[i], 50 + random_below(&seed, 41), 50 + random_below(&seed, 21));
	}
	rig_run(MANY * 133);
	assert_string_equal(tones_heard(circuit), inward);
	assert_string_equal(events_heard(phone), outward);
}

TEST(fast_dialling_is_kept_up_with)
{
	char digits[121] = "";

	for (size_t i = 0; i < sizeof(digits) - 1; i++)
		digits[i] = "1122334455**##"[i % 14];
	start_call("", PCMA "|" EVENTS);
	phone_press(phone->phone, digits, 40, 40);
	dial_tones(circuit, digits, 40, 50);
	rig_run(strlen(digits) * 90 + 200);
	assert_string_equal(tones_heard(circuit), digits);
	assert_string_equal(events_heard(phone), digits);
}

TEST(a_tone_becomes_one_event_and_none_of_it_leaks)
{
	const struct rtp_packet *packets[16];
	struct telephone_event events[16];

	for (unsigned phase_ms = 1; phase_ms < 20; phase_ms += 3) {
		start_call("", PCMA "|" EVENTS);
		struct clip lead = clip_silence(8000, phase_ms);

		party_say(circuit, lead);
		clip_free(lead);
		dial_tones(circuit, "5", 100, 0);
		rig_run(400);

		size_t count = collect_events(packets, events, ARRAY_SIZE(events));

		assert_string_equal(events_heard(phone), "5");
		assert_int_equal(sounding_ms(party_heard(phone)), 0);
		for (size_t i = 0; i < count; i++) {
			assert_int_equal(packets[i]->marker, i == 0);
			assert_int_equal(events[i].end, i + 3 >= count);
			assert_true(i == 0 || events[i].duration >= events[i - 1].duration);
			assert_in_range(events[i].volume, 9, 11);
			assert_true(!events[i].end || (events[i].duration >= 90 * 8 && events[i].duration <= 115 * 8));
		}
		rig_stop();
	}
}

TEST(events_prefer_the_codecs_clock_and_tolerate_a_lone_other)
{
	static const struct {
		const char *description;
		unsigned payload_type, units_per_ms;
	} cases[] = { { AMR_WB "|" EVENTS "|" WIDE_EVENTS, 102, 16 }, { AMR_WB "|" EVENTS, 101, 8 } };
	const struct rtp_packet *packets[32];
	struct telephone_event events[32];

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		start_call("", cases[i].description);
		phone->settings.detect_digits = true;
		party_configure(phone);
		phone_press(phone->phone, "7", 200, 100);
		dial_tones(circuit, "8", 200, 0);
		rig_run(500);

		size_t last = collect_events(packets, events, ARRAY_SIZE(events)) - 1;

		assert_string_equal(events_heard(phone), "8");
		assert_int_equal(packets[last]->payload_type, cases[i].payload_type);
		assert_in_range(events[last].duration / cases[i].units_per_ms, 190, 215);
		assert_string_equal(tones_heard(circuit), "7");
		assert_in_range(sounding_ms(party_heard(circuit)), 195, 205);
		assert_int_equal(rig_event(phone, ENGINE_EVENT_DIGIT_ENDED, 0)->duration_ms, 200);
		rig_stop();
	}
}

TEST(each_direction_has_its_own_payload_type)
{
	start_call("", PCMA "|" EVENTS);
	phone->settings.remote = rig_describe(&phone->phone->media.address, PCMA "|110 telephone-event/8000");
	party_configure(phone);
	phone_press(phone->phone, "1", 100, 100);
	dial_tones(circuit, "2", 100, 0);
	rig_run(400);
	assert_string_equal(tones_heard(circuit), "1");
	assert_string_equal(events_heard(phone), "2");
}

TEST(a_long_press_is_one_digit_in_several_segments)
{
	static const struct rtp_packet *packets[600];
	static struct telephone_event events[600];
	size_t segments = 1;

	start_call("", PCMA "|" EVENTS);
	phone_press(phone->phone, "#", 10000, 100);
	dial_tones(circuit, "*", 10000, 0);
	rig_run(10300);
	assert_string_equal(tones_heard(circuit), "#");
	assert_in_range(sounding_ms(party_heard(circuit)), 9990, 10010);

	size_t count = collect_events(packets, events, ARRAY_SIZE(events));

	for (size_t i = 1; i < count; i++) {
		assert_false(packets[i]->marker);
		if (packets[i]->timestamp == packets[i - 1]->timestamp)
			continue;
		assert_true(events[i - 1].duration == 0xffff && !events[i - 1].end);
		assert_int_equal(packets[i]->timestamp - packets[i - 1]->timestamp, 0xffff);
		segments++;
	}
	assert_int_equal(segments, 2);
	assert_in_range(0xffff + events[count - 1].duration, 9990 * 8, 10015 * 8);
}

static bool is_event(const struct writer *packet, bool is_end)
{
	return packet->data[1] == 101 && (bool)(packet->data[13] & 0x80) == is_end;
}

static void lose_ends(struct phone *talker, struct writer *packet)
{
	(void)talker;
	if (is_event(packet, true))
		packet->length = 0;
}

static void lose_all_but_ends(struct phone *talker, struct writer *packet)
{
	(void)talker;
	if (is_event(packet, false))
		packet->length = 0;
}

static void lose_the_middle(struct phone *talker, struct writer *packet)
{
	if (talker->press_ms > 100 && talker->press_ms < 500)
		packet->length = 0;
}

static void use_another_ssrc(struct phone *talker, struct writer *packet)
{
	(void)talker;
	if (packet->data[1] == 101)
		packet->data[8] ^= 0xff;
}

TEST(lost_starts_ends_and_middles_neither_lose_nor_double_a_digit)
{
	void (*const faults[])(struct phone *, struct writer *) = { lose_ends, lose_all_but_ends, lose_the_middle,
								    use_another_ssrc };

	for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
		start_call("", PCMA "|" EVENTS);
		phone->phone->tamper = faults[i];
		phone_press(phone->phone, "55", 80, 60);
		phone_press(phone->phone, "56", 600, 60);
		rig_run(2600);
		assert_string_equal(tones_heard(circuit), "5556");
		assert_int_equal(sounding_ms(clip_part(party_heard(circuit), 2400, 200)), 0);
		rig_stop();
	}
}

TEST(a_tone_that_is_sent_beside_its_event_is_no_second_digit)
{
	start_call("jitter_min = 150ms", PCMA "|" EVENTS);
	phone->phone->talks_over_events = true;
	phone_press(phone->phone, "58", 100, 300);
	dial_tones(phone, "58", 100, 300);
	rig_run(1000);
	assert_string_equal(tones_heard(circuit), "58");
}

TEST(a_lone_calling_tone_keeps_digits_in_band_only_for_a_while)
{
	struct clip calling = clip_silence(8000, 1500);

	start_call("", PCMA "|" EVENTS);
	circuit->settings.detect_modem_tones = true;
	party_configure(circuit);
	clip_add_tone(clip_part(calling, 0, 500), 1100, -15);
	party_say(circuit, calling);
	dial_tones(circuit, "1", 100, 10000);
	dial_tones(circuit, "2", 100, 0);
	rig_run(12000);
	assert_string_equal(tones_heard(phone), "1");
	assert_string_equal(events_heard(phone), "2");
	clip_free(calling);
}

TEST(events_packed_in_one_packet_are_all_played)
{
	start_call("", PCMA "|" EVENTS);
	phone_send(phone->phone, 101, 0,
		   slice_of("\x01\x8a\x01\xe0"
			    "\x10\x80\x00\x50"
			    "\x02\x8a\x01\xe0",
			    12));
	rig_run(400);
	assert_string_equal(tones_heard(circuit), "12"); /* the flash between them is no key */
}

TEST(one_packet_that_claims_seconds_sounds_only_briefly)
{
	start_call("", PCMA "|" EVENTS);
	phone_send(phone->phone, 101, 0, slice_of("\x01\x8a\xff\xff", 4));
	rig_run(1000);
	assert_in_range(sounding_ms(party_heard(circuit)), 100, 300);
}

static struct clip speech_after_silence(const char *digit)
{
	start_call("", AMR "|" EVENTS);
	phone_use(phone->phone, 96, true);
	rig_run(1000);
	phone_press(phone->phone, digit, 100, 100);
	rig_run(1000);
	party_forget(circuit);
	party_speak(phone, 0, 1000);
	rig_run(1100);

	struct clip copy = clip_silence(8000, 1100);

	memcpy(copy.samples, party_heard(circuit).samples, copy.count * sizeof(int16_t));
	rig_stop();
	return copy;
}

TEST(a_digit_between_sid_frames_does_not_shift_playout)
{
	struct clip with = speech_after_silence("4"), without = speech_after_silence("");

	for (size_t i = 0; i < MIN(with.count, without.count); i++)
		without.samples[i] -= with.samples[i];
	assert_between(clip_level(with), -25, -10);
	assert_between(clip_level(without), -200, clip_level(with) - 20);
	clip_free(with);
	clip_free(without);
}

TEST(digits_stay_in_band_where_no_events_are_negotiated)
{
	start_call("", PCMU);
	phone->settings.detect_digits = true;
	party_configure(phone);
	dial_tones(phone, "123", 80, 80);
	dial_tones(circuit, "456", 80, 80);
	rig_run(700);
	assert_string_equal(tones_heard(circuit), "123");
	assert_string_equal(tones_heard(phone), "456");
	assert_int_equal(rig_count_events(phone, ENGINE_EVENT_DIGIT_ENDED), 3);
	assert_int_equal(rig_event(phone, ENGINE_EVENT_DIGIT_STARTED, 2)->key, 3);
}

TEST(each_listener_gets_a_digit_in_its_own_way)
{
	rig_start("");
	struct party *with = rig_phone(AMR "|" EVENTS), *also = rig_phone(AMR_WB "|" WIDE_EVENTS),
		     *wide = rig_phone(G722);

	circuit = rig_circuit(1, 1);
	rig_connect(with, also, wide, circuit);
	phone_press(with->phone, "1", 100, 100);
	rig_run(400);
	dial_tones(wide, "2", 100, 100);
	rig_run(400);
	assert_string_equal(events_heard(with), "2");
	assert_string_equal(events_heard(also), "12");
	assert_string_equal(tones_heard(circuit), "12");
}

TEST(absorbed_digits_are_reported_and_go_no_further)
{
	start_call("", PCMA "|" EVENTS);
	phone->settings.detect_digits = phone->settings.absorb_digits = true;
	circuit->settings.detect_digits = circuit->settings.absorb_digits = true;
	party_configure(phone);
	party_configure(circuit);
	phone_press(phone->phone, "A", 100, 100);
	dial_tones(circuit, "B", 100, 0);
	rig_run(400);
	assert_int_equal(rig_event(phone, ENGINE_EVENT_DIGIT_ENDED, 0)->key, 12);
	assert_int_equal(rig_event(circuit, ENGINE_EVENT_DIGIT_ENDED, 0)->key, 13);
	assert_string_equal(events_heard(phone), "");
	assert_int_equal(sounding_ms(party_heard(phone)) + sounding_ms(party_heard(circuit)), 0);
}

TEST(a_key_is_released_when_its_source_leaves)
{
	start_call("", PCMA "|" EVENTS);
	phone_press(phone->phone, "9", 5000, 100);
	rig_run(220);
	party_remove(phone);
	rig_run(500);
	assert_in_range(sounding_ms(party_heard(circuit)), 195, 215);
}

static void play_key(struct party *party, uint8_t key, enum engine_direction direction)
{
	char id[] = { 'd', (char)('0' + key), '\0' };

	engine_play(party->termination, &(struct engine_signal){ .id = key,
								 .direction = direction,
								 .is_key = true,
								 .key = key,
								 .play = { sound_library_tone(rig.sounds, id),
									   .duration_ms = 100, .pause_ms = 60 } });
	rig_run(300);
	assert_int_equal(rig.events[rig.event_count - 1].id, key);
}

TEST(a_key_that_the_controller_plays_is_an_event_or_a_tone_as_negotiated)
{
	start_call("", PCMA "|" EVENTS);
	play_key(phone, 1, ENGINE_EXTERNAL);
	play_key(circuit, 2, ENGINE_EXTERNAL);
	play_key(phone, 3, ENGINE_INTERNAL);
	play_key(circuit, 4, ENGINE_BOTH_WAYS);
	assert_string_equal(events_heard(phone), "14");
	assert_int_equal(sounding_ms(party_heard(phone)), 0);
	assert_string_equal(tones_heard(circuit), "234");
	assert_in_range(sounding_ms(party_heard(circuit)), 295, 315);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(a_thousand_digits_each_way_under_loss_and_jitter),
		RIG_TEST(fast_dialling_is_kept_up_with),
		RIG_TEST(a_tone_becomes_one_event_and_none_of_it_leaks),
		RIG_TEST(events_prefer_the_codecs_clock_and_tolerate_a_lone_other),
		RIG_TEST(each_direction_has_its_own_payload_type),
		RIG_TEST(a_long_press_is_one_digit_in_several_segments),
		RIG_TEST(lost_starts_ends_and_middles_neither_lose_nor_double_a_digit),
		RIG_TEST(a_tone_that_is_sent_beside_its_event_is_no_second_digit),
		RIG_TEST(a_lone_calling_tone_keeps_digits_in_band_only_for_a_while),
		RIG_TEST(events_packed_in_one_packet_are_all_played),
		RIG_TEST(one_packet_that_claims_seconds_sounds_only_briefly),
		RIG_TEST(a_digit_between_sid_frames_does_not_shift_playout),
		RIG_TEST(digits_stay_in_band_where_no_events_are_negotiated),
		RIG_TEST(each_listener_gets_a_digit_in_its_own_way),
		RIG_TEST(absorbed_digits_are_reported_and_go_no_further),
		RIG_TEST(a_key_is_released_when_its_source_leaves),
		RIG_TEST(a_key_that_the_controller_plays_is_an_event_or_a_tone_as_negotiated),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
