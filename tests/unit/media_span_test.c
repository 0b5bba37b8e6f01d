/* Spans through the engine: both lines on both pseudowires, bit-exact paths, the jitter buffer, and alarms. */
#include "immgw/dsp/g711.h"
#include "tests/unit/rig/rig.h"

#define DATA_OCTETS 8000

static uint8_t data[2][DATA_OCTETS];

static int make_data(void **state)
{
	uint64_t seed = 1;

	(void)state;
	for (size_t i = 0; i < sizeof(data); i++)
		data[i / DATA_OCTETS][i % DATA_OCTETS] = random_below(&seed, 256);
	return 0;
}

static bool got_data(const struct party *party, const uint8_t *octets)
{
	return memmem(party->circuit->heard_octets, party->circuit->heard_count, octets, DATA_OCTETS);
}

static void send_data(struct party *one, struct party *other)
{
	party_forget(one);
	party_forget(other);
	one->circuit->octets = slice_of(data[0], DATA_OCTETS);
	other->circuit->octets = slice_of(data[1], DATA_OCTETS);
}

static void assert_bit_exact(struct party *one, struct party *other)
{
	send_data(one, other);
	rig_run(1200);
	assert_true(got_data(other, data[0]));
	assert_true(got_data(one, data[1]));
}

TEST(timeslots_cross_bit_exact_between_every_kind_of_span_on_different_workers)
{
	static const char *const configs[] = {
		SPAN(1, "") SPAN(2, "carrier = satop"),
		SPAN(1, "packet_ms = 1\ntimeslots = 1-15, 17-31") SPAN(2, "packet_ms = 8\ntimeslots = 24"),
		SPAN(1, "type = t1") SPAN(2, "type = t1\ncarrier = satop"),
		SPAN(1, "type = t1\ncarrier = satop\npacket_octets = 192")
			SPAN(2, "law = ulaw\ncarrier = satop\npacket_ms = 2"),
	};

	for (size_t i = 0; i < ARRAY_SIZE(configs); i++) {
		rig_start(configs[i]);
		struct party *one = rig_circuit(1, 17), *other = rig_circuit(2, 24);

		rig_connect(one, other);
		assert_bit_exact(one, other);
		assert_int_equal(engine_status(rig.engine).transcoders + rig_counter("span_slips"), 0);
		assert_true(engine_find_span(rig.engine, 1)->state == SPAN_UP &&
			    engine_find_span(rig.engine, 2)->state == SPAN_UP);
		rig_stop();
	}
}

TEST(every_timeslot_keeps_to_itself)
{
	struct party *circuits[31];

	rig_start(SPAN(1, "carrier = satop"));
	for (unsigned i = 0; i < ARRAY_SIZE(circuits); i++) {
		circuits[i] = rig_circuit(1, i + 1);
		circuits[i]->circuit->octets = slice_of(&data[0][100 * i], 400);
		party_set_mode(circuits[i], ENGINE_MODE_LOOPBACK);
	}
	rig_run(100);
	for (unsigned i = 0; i < ARRAY_SIZE(circuits); i++)
		assert_non_null(memmem(circuits[i]->circuit->heard_octets, circuits[i]->circuit->heard_count,
				       &data[0][100 * i], 400));
}

TEST(a_clear_channel_is_not_converted_between_laws_or_processed)
{
	rig_start("");
	struct party *alaw = rig_circuit(1, 1), *ulaw = rig_circuit(2, 1);

	alaw->settings.clear_channel = alaw->settings.echo_cancelling = true;
	ulaw->settings.gain_db = 6;
	party_configure(alaw);
	party_configure(ulaw);
	rig_connect(alaw, ulaw);
	assert_bit_exact(alaw, ulaw);
}

TEST(clearmode_is_bit_exact_through_jitter_whatever_the_timeslot_was_told)
{
	struct clip samples = clip_silence(8000, 1000);

	rig_start("");
	struct party *phone = rig_phone(CLEARMODE "|" EVENTS), *circuit = rig_circuit(2, 1);

	circuit->settings.echo_cancelling = true;
	circuit->settings.gain_db = -6;
	party_configure(circuit);
	rig_connect(phone, circuit);
	phone->phone->media.impairment.jitter_ms = 40;
	rig_run(4500); /* so that the data meets the moment at which speech would give up its margin */

	/* The phone's samples are A-law's, which map one to one onto octets. */
	g711_expand(MEDIA_CODEC_PCMA, data[0], DATA_OCTETS, samples.samples);
	party_say(phone, samples);
	circuit->circuit->octets = slice_of(data[0], DATA_OCTETS);
	rig_run(1200);
	assert_true(got_data(circuit, data[0]));
	struct clip heard = party_heard(phone);

	assert_non_null(memmem(heard.samples, heard.count * 2, samples.samples, samples.count * 2));
	clip_free(samples);
}

static struct party *talker, *listener;

static void start_path(const char *config)
{
	rig_start(config);
	talker = rig_circuit(1, 1);
	listener = rig_circuit(1, 2);
	rig_connect(talker, listener);
}

TEST(the_buffer_undoes_jitter_reordering_and_duplicates)
{
	start_path(SPAN(1, "timeslots = 1-2\njitter_buffer = 30ms"));
	rig_line(1)->station.impairment = (struct impairment){ .jitter_ms = 30, .duplicate_percent = 10 };
	assert_bit_exact(talker, listener);
	assert_int_equal(rig_counter("span_slips") + rig_counter("span_packets_lost"), 0);
}

TEST(lost_packets_become_idle_fill_in_their_own_place)
{
	for (int satop = 0; satop <= 1; satop++) {
		start_path(satop ? SPAN(1, "carrier = satop") : SPAN(1, "timeslots = 1-2"));
		uint8_t expected[DATA_OCTETS];

		send_data(talker, listener);
		rig_run(500);
		rig_line(1)->is_stopped = true;
		rig_run(25);
		rig_line(1)->is_stopped = false;
		rig_run(600);

		memcpy(expected, data[0], DATA_OCTETS);
		memset(&expected[500 * 8], 0xd5, 25 * 8);
		assert_true(got_data(listener, expected));
		assert_int_equal(rig_counter("span_packets_lost"), 5);
		assert_int_equal(rig_counter("span_slips"), 0);
		rig_stop();
	}
}

TEST(a_longer_path_is_one_slip_that_loses_nothing)
{
	start_path(SPAN(1, "carrier = satop\ntype = t1"));
	send_data(talker, listener);
	rig_run(500);
	rig_line(1)->station.impairment.delay_ms = 50;
	rig_run(700);
	assert_non_null(memmem(listener->circuit->heard_octets, listener->circuit->heard_count, data[0], 4000));
	assert_non_null(memmem(listener->circuit->heard_octets, listener->circuit->heard_count, &data[0][4001], 3999));
	assert_int_equal(rig_counter("span_slips"), 1);
}

static unsigned path_delay_ms(void)
{
	assert_bit_exact(talker, listener);
	const struct circuit *circuit = listener->circuit;

	return ((uint8_t *)memmem(circuit->heard_octets, circuit->heard_count, data[0], DATA_OCTETS) -
		circuit->heard_octets) /
	       8;
}

TEST(a_drifting_far_end_slips_and_keeps_the_delay_in_bounds)
{
	for (int ppm = -2000; ppm <= 2000; ppm += 4000) {
		start_path(SPAN(1, "timeslots = 1-2"));
		rig_line(1)->station.impairment.drift_ppm = ppm;
		rig_run(60000);
		rig_line(1)->station.impairment.drift_ppm = 0;
		rig_run(8000);
		assert_in_range(rig_counter("span_slips"), 4, 12);
		assert_in_range(path_delay_ms(), 0, 25);
		rig_stop();
	}
}

TEST(a_far_end_that_restarts_its_numbering_is_followed)
{
	start_path(SPAN(1, "timeslots = 1-2"));
	for (int step = -20000; step <= 20000; step += 40000) {
		rig_line(1)->sent.sequence += step;
		rig_run(100);
		assert_in_range(path_delay_ms(), 10, 15);
	}
}

TEST(bad_and_foreign_packets_are_counted_and_do_no_harm)
{
	struct station stranger = { .address = network_address("127.0.0.9:5001") };

	start_path(SPAN(1, "timeslots = 1-2"));
	const struct address *span = &rig_line(1)->config->local;
	const uint8_t zeros[DATAGRAM_MAX] = { 0 };

	network_send(&stranger, span, slice_of(zeros, 4 + 80));
	for (size_t length = 0; length < sizeof(zeros); length += 500)
		network_send(&rig_line(1)->station, span, slice_of(zeros, length));
	assert_bit_exact(talker, listener);
	assert_int_equal(rig_counter("span_wrong_source"), 1);
	assert_int_equal(rig_counter("span_malformed"), 4);
}

static void assert_state(enum span_state state)
{
	const struct engine_span *span = engine_find_span(rig.engine, 1);

	assert_int_equal(span->state, state);
	assert_int_equal(span->in_service, state == SPAN_UP);
	assert_int_equal(rig.events[rig.event_count - 1].span_state, state);
}

/* A short fault changes nothing. A long one takes the span out of service, and it returns by itself. */
static void assert_fault(bool *fault, enum span_state state, bool passes_sound)
{
	*fault = true;
	rig_run(200);
	*fault = false;
	rig_run(200);
	assert_state(SPAN_UP);

	*fault = true;
	rig_run(700);
	assert_state(state);
	assert_int_equal(rig_line(1)->last.remote_failure, state == SPAN_DOWN);
	send_data(talker, listener);
	rig_run(1200);
	assert_int_equal(got_data(listener, data[0]), passes_sound);
	assert_true(passes_sound || clip_level(party_heard(listener)) < -60);

	*fault = false;
	rig_run(150);
	assert_state(state);
	rig_run(200);
	assert_state(SPAN_UP);
	assert_false(rig_line(1)->last.remote_failure);
	assert_bit_exact(talker, listener);
}

#define QUICK "down_after = 500ms\nup_after = 200ms\n"

TEST(cesopsn_follows_silence_and_the_l_r_and_m_bits)
{
	start_path(SPAN(1, QUICK "timeslots = 1-2"));
	assert_fault(&rig_line(1)->is_stopped, SPAN_DOWN, false);
	assert_fault(&rig_line(1)->sent.local_failure, SPAN_ALARM, false);
	assert_fault(&rig_line(1)->sent.remote_failure, SPAN_REMOTE_ALARM, true);
	assert_fault(&rig_line(1)->sent.remote_defect, SPAN_REMOTE_ALARM, true);
	assert_int_equal(rig_counter("span_outages"), 1);
	assert_int_equal(rig_counter("span_alarms"), 3);
}

TEST(satop_follows_ais_and_the_remote_alarm_and_raises_its_own)
{
	for (int t1 = 0; t1 <= 1; t1++) {
		start_path(t1 ? SPAN(1, QUICK "carrier = satop\ntype = t1") : SPAN(1, QUICK "carrier = satop"));
		assert_fault(&rig_line(1)->sends_all_ones, SPAN_ALARM, false);
		assert_fault(&rig_line(1)->sends_remote_alarm, SPAN_REMOTE_ALARM, true);
		assert_false(rig_line(1)->deframer.remote_alarm);
		rig_line(1)->sends_all_ones = true;
		rig_run(100);
		assert_true(rig_line(1)->deframer.remote_alarm);
		rig_stop();
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(timeslots_cross_bit_exact_between_every_kind_of_span_on_different_workers),
		RIG_TEST(every_timeslot_keeps_to_itself),
		RIG_TEST(a_clear_channel_is_not_converted_between_laws_or_processed),
		RIG_TEST(clearmode_is_bit_exact_through_jitter_whatever_the_timeslot_was_told),
		RIG_TEST(the_buffer_undoes_jitter_reordering_and_duplicates),
		RIG_TEST(lost_packets_become_idle_fill_in_their_own_place),
		RIG_TEST(a_longer_path_is_one_slip_that_loses_nothing),
		RIG_TEST(a_drifting_far_end_slips_and_keeps_the_delay_in_bounds),
		RIG_TEST(a_far_end_that_restarts_its_numbering_is_followed),
		RIG_TEST(bad_and_foreign_packets_are_counted_and_do_no_harm),
		RIG_TEST(cesopsn_follows_silence_and_the_l_r_and_m_bits),
		RIG_TEST(satop_follows_ais_and_the_remote_alarm_and_raises_its_own),
	};

	return cmocka_run_group_tests(tests, make_data, NULL);
}
