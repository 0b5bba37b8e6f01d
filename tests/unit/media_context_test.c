/* Contexts through the engine: modes, topology, mixing, moves, signals, and the reserving of ports and timeslots. */
#include "tests/unit/rig/rig.h"

#define TONE_DBM0 (-20)

/* Each party hums a note of its own, so that a listener's spectrum says whom it hears. */
static double note_of(const struct party *party)
{
	return 300 + 230 * (double)party->id;
}

static void hum(struct party *party, unsigned milliseconds)
{
	struct clip clip = clip_silence(party->rate, milliseconds);

	clip_add_tone(clip, note_of(party), TONE_DBM0);
	party_say(party, clip);
	clip_free(clip);
}

static double level_heard(struct party *listener, double hertz)
{
	struct clip heard = party_heard(listener);

	return heard.count < clip_index(heard, 300) ? -200 : clip_level_at(clip_part(heard, 150, 150), hertz);
}

/* `expected` has a word for each listener, in which "x" is a party that it hears. */
static void assert_hearing(struct party *const *parties, size_t count, const char *expected)
{
	char text[64];
	struct writer writer = writer_of(text, sizeof(text));

	for (size_t i = 0; i < count; i++) {
		party_forget(parties[i]);
		hum(parties[i], 400);
	}
	rig_run(400);
	for (size_t listener = 0; listener < count; listener++) {
		writer_string(&writer, listener ? " " : "");
		for (size_t talker = 0; talker < count; talker++) {
			double level = level_heard(parties[listener], note_of(parties[talker]));

			writer_u8(&writer, fabs(level - TONE_DBM0) < 3 ? 'x' : level < TONE_DBM0 - 25 ? '-' : '?');
		}
	}
	assert_string_equal(writer_text(&writer), expected);
}

TEST(stream_modes_gate_each_direction)
{
	static const char *const expected[] = {
		[ENGINE_MODE_INACTIVE] = "-- --",     [ENGINE_MODE_SEND_ONLY] = "-x --",
		[ENGINE_MODE_RECEIVE_ONLY] = "-- x-", [ENGINE_MODE_SEND_RECEIVE] = "-x x-",
		[ENGINE_MODE_LOOPBACK] = "x- --",
	};

	for (int on_circuit = 0; on_circuit <= 1; on_circuit++) {
		rig_start("");
		struct party *phone = rig_phone(PCMU), *circuit = rig_circuit(1, 1);
		struct party *parties[] = { on_circuit ? circuit : phone, on_circuit ? phone : circuit };

		rig_connect(phone, circuit);
		for (enum engine_mode mode = 0; mode < ARRAY_SIZE(expected); mode++) {
			party_set_mode(parties[0], mode);
			assert_hearing(parties, 2, expected[mode]);
			if (!on_circuit && (mode == ENGINE_MODE_INACTIVE || mode == ENGINE_MODE_RECEIVE_ONLY))
				assert_in_range(phone->phone->packet_count, 0, 1);
		}
		rig_stop();
	}
}

TEST(a_context_mixes_as_its_topology_allows)
{
	rig_start("");
	struct party *parties[] = { rig_phone(G722), rig_phone(PCMA), rig_circuit(1, 1), rig_circuit(2, 1) };

	rig_connect(parties[0], parties[1], parties[2], parties[3]);
	assert_hearing(parties, 4, "-xxx x-xx xx-x xxx-");

	engine_set_flow(parties[0]->termination, parties[1]->termination, false);
	engine_set_flow(parties[1]->termination, parties[0]->termination, false);
	for (size_t i = 0; i < 3; i++) /* the last only monitors */
		engine_set_flow(parties[3]->termination, parties[i]->termination, false);
	assert_hearing(parties, 4, "--x- --x- xx-- xxx-");
}

TEST(whoever_takes_a_vacant_place_is_heard_by_all)
{
	rig_start("");
	struct party *parties[] = { rig_circuit(1, 1), rig_circuit(1, 2), rig_circuit(1, 3) };
	struct engine_context *context = rig_connect(parties[0], parties[1]);

	engine_set_flow(parties[1]->termination, parties[0]->termination, false);
	engine_termination_join(parties[1]->termination, NULL);
	engine_termination_join(parties[2]->termination, context);
	assert_hearing(parties, 3, "--x --- x--");
}

TEST(a_full_context_of_loud_talkers_clips_and_does_not_wrap)
{
	struct party *parties[ENGINE_CONTEXT_TERMINATIONS_MAX + 1] = { 0 };
	struct clip loud = clip_silence(8000, 400);

	rig_start(SPAN(1, "") SPAN(2, ""));
	clip_add_tone(loud, 500, -3);
	for (unsigned i = 0; i < ENGINE_CONTEXT_TERMINATIONS_MAX; i++) {
		parties[i] = i ? rig_circuit(1, i) : rig_circuit(2, 1);
		party_say(parties[i], loud);
	}
	rig_connect_all(parties);
	rig_run(400);
	assert_between(level_heard(parties[0], 500), 3, 6);
	clip_free(loud);
}

TEST(a_termination_moves_to_a_context_on_another_worker_without_a_gap)
{
	rig_start("");
	struct party *phone = rig_phone(PCMA), *before = rig_circuit(1, 1), *after = rig_circuit(2, 1);
	struct engine_context *second = rig_connect(after);

	rig_connect(phone, before);
	hum(phone, 1000);
	rig_run(500);
	party_forget(after);
	engine_termination_join(phone->termination, second);
	rig_run(400);
	for (unsigned at = 0; at < 400; at += 5)
		assert_between(clip_level(clip_part(party_heard(after), at, 5)), TONE_DBM0 - 1, TONE_DBM0 + 1);
	assert_unbroken(phone);
	assert_hearing((struct party *[]){ phone, before, after }, 3, "--x --- x--");
}

TEST(a_context_keeps_its_topology_when_it_follows_a_timeslot)
{
	for (unsigned span = 1; span <= 2; span++) {
		rig_start("");
		struct party *parties[] = { rig_phone(PCMA), rig_phone(PCMU), rig_circuit(span, 1) };
		struct engine_context *context = rig_connect(parties[0], parties[1]);

		engine_set_flow(parties[0]->termination, parties[1]->termination, false);
		rig_run(50);
		engine_termination_join(parties[2]->termination, context);
		assert_hearing(parties, 3, "-xx --x xx-");
		rig_stop();
	}
}

static void play(struct party *party, uint64_t id, const char *tone, enum engine_direction direction,
		 unsigned duration_ms)
{
	engine_play(party->termination, &(struct engine_signal){ .id = id,
								 .direction = direction,
								 .play = { sound_library_tone(rig.sounds, tone),
									   .duration_ms = duration_ms } });
}

TEST(a_signal_takes_the_place_of_speech_in_its_direction)
{
	for (enum engine_direction direction = ENGINE_EXTERNAL; direction <= ENGINE_BOTH_WAYS; direction++) {
		rig_start("");
		struct party *parties[] = { rig_phone(G722), rig_circuit(1, 1) };

		rig_connect(parties[0], parties[1]);
		play(parties[0], 1, TONE_CONTINUITY, direction, 0);
		assert_hearing(parties, 2, (const char *[]){ NULL, "-- x-", "-x --", "-- --" }[direction]);
		assert_int_equal(level_heard(parties[0], 2000) > -20, (bool)(direction & ENGINE_EXTERNAL));
		assert_int_equal(level_heard(parties[1], 2000) > -20, (bool)(direction & ENGINE_INTERNAL));

		engine_stop(parties[0]->termination, 1);
		assert_hearing(parties, 2, "-x x-");
		assert_int_equal(rig_count_events(parties[0], ENGINE_EVENT_SIGNAL_COMPLETED), 0);
		rig_stop();
	}
}

TEST(signals_mix_complete_and_play_whatever_the_mode)
{
	rig_start("");
	struct party *phone = rig_phone(PCMA);

	party_set_mode(phone, ENGINE_MODE_INACTIVE);
	play(phone, 1, TONE_CONTINUITY, ENGINE_EXTERNAL, 400);
	for (uint64_t id = 2; id <= ENGINE_SIGNALS_MAX + 1; id++)
		play(phone, id, "d1", ENGINE_EXTERNAL, 600);
	rig_run(395);
	assert_true(level_heard(phone, 2000) > -20 && level_heard(phone, 697) > -20);
	assert_int_equal(rig_count_events(phone, ENGINE_EVENT_SIGNAL_COMPLETED), 1);
	assert_int_equal(rig_event(phone, ENGINE_EVENT_SIGNAL_COMPLETED, 0)->id, ENGINE_SIGNALS_MAX + 1);
	rig_run(10);
	assert_int_equal(rig_event(phone, ENGINE_EVENT_SIGNAL_COMPLETED, 1)->id, 1);
	rig_run(1000);
	assert_int_equal(party_heard(phone).count, 600 * 8);
}

static void loop_back(struct circuit *circuit, const int16_t *heard, int16_t *samples, size_t count)
{
	(void)circuit;
	memcpy(samples, heard, count * sizeof(*samples));
}

TEST(a_continuity_tone_is_detected_on_a_looped_circuit_despite_the_echo_canceller)
{
	rig_start("");
	struct party *circuit = rig_circuit(1, 1);

	circuit->settings.echo_cancelling = true;
	circuit->settings.tone_detectors[3] =
		(struct engine_tone_detector){ 7, sound_library_tone(rig.sounds, TONE_CONTINUITY) };
	party_configure(circuit);
	play(circuit, 1, TONE_CONTINUITY, ENGINE_EXTERNAL, 1000);
	rig_run(500);
	assert_int_equal(rig_count_events(circuit, ENGINE_EVENT_TONE_STARTED), 0);

	circuit->circuit->process = loop_back;
	rig_run(200);
	party_configure(circuit); /* which does not restart the detector */
	rig_run(500);
	assert_int_equal(rig_count_events(circuit, ENGINE_EVENT_TONE_STARTED), 1);
	assert_int_equal(rig_event(circuit, ENGINE_EVENT_TONE_ENDED, 0)->id, 7);
	assert_in_range(rig_event(circuit, ENGINE_EVENT_TONE_ENDED, 0)->duration_ms, 470, 540);
}

TEST(gain_acts_towards_the_circuit_alone)
{
	rig_start("");
	struct party *phone = rig_phone(PCMA), *circuit = rig_circuit(1, 1);

	circuit->settings.gain_db = -10;
	party_configure(circuit);
	rig_connect(phone, circuit);
	assert_hearing((struct party *[]){ phone, circuit }, 2, "-x ?-");
	assert_between(level_heard(circuit, note_of(phone)), TONE_DBM0 - 10.5, TONE_DBM0 - 9.5);
}

static void assert_no_port(const char *address, bool choose_port, enum engine_fault code)
{
	struct media_description local = { .address = network_address(address), .choose_port = choose_port };
	struct fault fault;

	assert_null(engine_rtp_create(rig.engine, 99, &local, &fault));
	assert_int_equal(fault.code, code);
}

TEST(ports_are_reserved_at_once_and_can_be_had_again_at_once)
{
	rig_start("ports = 20001-20005");
	struct party *first = rig_phone(PCMA), *second = rig_phone(PCMA);

	assert_int_equal(address_port(engine_termination_address(first->termination)), 20002);
	assert_int_equal(address_port(engine_termination_address(second->termination)), 20004);
	assert_no_port("127.0.0.2:1", true, ENGINE_FAULT_RESOURCES);
	assert_no_port("127.0.0.2:20002", false, ENGINE_FAULT_RESOURCES);
	assert_no_port("127.0.0.2:20003", false, ENGINE_FAULT_ADDRESS);
	assert_no_port("127.0.0.2:20000", false, ENGINE_FAULT_ADDRESS);
	assert_no_port("127.0.0.99:1", true, ENGINE_FAULT_ADDRESS);
	assert_int_equal(engine_status(rig.engine).ports, 2);

	party_remove(first);
	assert_int_equal(address_port(engine_termination_address(rig_phone(PCMA)->termination)), 20002);
}

TEST(a_port_that_another_program_holds_is_passed_over)
{
	struct address taken = network_address("127.0.0.2:20001");

	rig_start("");
	int handle = network_driver.open(&network_driver, &taken, 0, NULL);

	assert_int_equal(address_port(engine_termination_address(rig_phone(PCMA)->termination)), 20002);
	network_driver.close(&network_driver, handle);
}

TEST(a_timeslot_must_exist_and_be_free_and_a_peer_be_reachable)
{
	struct fault fault;

	rig_start("");
	struct party *phone = rig_phone(PCMA);

	rig_circuit(1, 1);
	assert_null(engine_timeslot_create(rig.engine, 99, 1, 1, &fault));
	assert_int_equal(fault.code, ENGINE_FAULT_RESOURCES);
	assert_null(engine_timeslot_create(rig.engine, 99, 1, 9, &fault));
	assert_null(engine_timeslot_create(rig.engine, 99, 3, 1, &fault));
	assert_int_equal(fault.code, ENGINE_FAULT_ADDRESS);

	phone->settings.remote.address = network_address("[::1]:30000");
	assert_true(engine_termination_check(phone->termination, &phone->settings, &fault) < 0);
	assert_int_equal(fault.code, ENGINE_FAULT_ADDRESS);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(stream_modes_gate_each_direction),
		RIG_TEST(a_context_mixes_as_its_topology_allows),
		RIG_TEST(whoever_takes_a_vacant_place_is_heard_by_all),
		RIG_TEST(a_full_context_of_loud_talkers_clips_and_does_not_wrap),
		RIG_TEST(a_termination_moves_to_a_context_on_another_worker_without_a_gap),
		RIG_TEST(a_context_keeps_its_topology_when_it_follows_a_timeslot),
		RIG_TEST(a_signal_takes_the_place_of_speech_in_its_direction),
		RIG_TEST(signals_mix_complete_and_play_whatever_the_mode),
		RIG_TEST(a_continuity_tone_is_detected_on_a_looped_circuit_despite_the_echo_canceller),
		RIG_TEST(gain_acts_towards_the_circuit_alone),
		RIG_TEST(ports_are_reserved_at_once_and_can_be_had_again_at_once),
		RIG_TEST(a_port_that_another_program_holds_is_passed_over),
		RIG_TEST(a_timeslot_must_exist_and_be_free_and_a_peer_be_reachable),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
