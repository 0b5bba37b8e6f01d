/* RTP on real networks: disorder, jumps, drift, odd and bad packets, wrong sources, inactivity, and RTCP. */
#include "immgw/dsp/g711.h"
#include "tests/unit/rig/rig.h"

#define RTP_HEADER 12
#define RTCP_SR 200
#define RTCP_RR 201
#define RTCP_BYE 203

static struct party *phone, *circuit;

static void start_call(const char *config, const char *description)
{
	rig_start(config);
	phone = rig_phone(description);
	circuit = rig_circuit(1, 1);
	rig_connect(phone, circuit);
}

static struct bearer_statistics statistics(void)
{
	return engine_termination_statistics(phone->termination);
}

/* A-law goes through untouched, so every sample must come out, once and in order. */
static void assert_nothing_is_lost(void (*meanwhile)(void))
{
	struct clip speech = clip_speech(8000, 0, 1000);
	uint8_t octets[8000];

	g711_compress(MEDIA_CODEC_PCMA, speech.samples, speech.count, octets);
	party_forget(circuit);
	party_say(phone, speech);
	rig_run(500);
	if (meanwhile)
		meanwhile();
	rig_run(900);
	assert_non_null(memmem(circuit->circuit->heard_octets, circuit->circuit->heard_count, octets, sizeof(octets)));
}

TEST(reordering_and_duplicates_cost_nothing_once_the_buffer_has_adapted)
{
	start_call("", PCMA);
	phone->phone->media.impairment = (struct impairment){ .jitter_ms = 60, .duplicate_percent = 20 };
	rig_run(3000);
	assert_true(rig_counter("rtp_late") <= 3);
	assert_nothing_is_lost(NULL);
	assert_in_range(statistics().jitter_us, 10000, 35000);
}

TEST(the_buffer_grows_with_jitter_and_shrinks_after_it)
{
	for (int amr = 0; amr <= 1; amr++) {
		start_call("", amr ? AMR : PCMA);
		rig_run(1000);
		assert_int_equal(statistics().buffer_ms, 35);
		phone->phone->media.impairment.jitter_ms = 120;
		rig_run(3000);
		phone->phone->media.impairment.jitter_ms = 0;
		rig_run(500);
		assert_in_range(statistics().buffer_ms, 120, 180);
		rig_run(13000);
		assert_in_range(statistics().buffer_ms, 35, 40);
		assert_conversation(phone, circuit);
		rig_stop();
	}
}

TEST(the_controller_can_limit_the_buffer)
{
	start_call("", PCMA);
	phone->settings.jitter_max_ms = 60;
	party_configure(phone);
	phone->phone->media.impairment.jitter_ms = 150;
	rig_run(4000);
	phone->phone->media.impairment.jitter_ms = 0;
	rig_run(500);
	assert_in_range(statistics().buffer_ms, 35, 60 + 20);
}

static void change_source(void)
{
	phone->phone->ssrc++;
	phone->phone->sequence += 20000;
	phone->phone->timestamp += 123456789;
}

static void jump_ahead(void)
{
	phone->phone->timestamp += 3 * 8000 + 7;
}

static void jump_back(void)
{
	phone->phone->timestamp -= 4000;
}

TEST(a_new_source_or_a_timestamp_jump_loses_no_sound)
{
	start_call("", PCMA);
	assert_nothing_is_lost(change_source);
	assert_nothing_is_lost(jump_ahead);
	assert_nothing_is_lost(jump_back);
	assert_int_equal(rig_counter("rtp_timestamp_jumps"), 2);
	assert_int_equal(statistics().packets_lost, 0);
	assert_int_equal(statistics().buffer_ms, 35);
}

TEST(a_source_that_restarts_its_sequence_is_followed)
{
	start_call("", AMR);
	rig_run(500);
	phone->phone->sequence -= 5000;
	phone->phone->timestamp = 0;
	assert_conversation(phone, circuit);
	assert_int_equal(statistics().packets_lost, 0);
}

static void decorate(struct phone *talker, struct writer *packet)
{
	static const uint8_t csrcs_and_extension[] = { 0, 0, 0, 1, 0, 0, 0, 2, 0xbe, 0xde, 0, 1, 0x10, 0x55, 0, 0 };

	(void)talker;
	packet->data[0] |= 0x20 | 0x10 | 2;
	writer_insert(packet, RTP_HEADER, slice_of(csrcs_and_extension, sizeof(csrcs_and_extension)));
	writer_slice(packet, slice_of("\0\0\0\0\5", 5));
}

TEST(csrcs_extensions_and_padding_are_passed_over)
{
	start_call("", PCMA);
	phone->phone->tamper = decorate;
	assert_nothing_is_lost(NULL);
}

TEST(packets_of_any_length_are_joined_exactly)
{
	uint8_t octets[96 * 50];
	uint64_t seed = 1;

	start_call("", PCMA);
	phone->phone->is_mute = true;
	for (size_t i = 0; i < sizeof(octets); i++)
		octets[i] = random_below(&seed, 256);
	for (size_t sent = 0, start = rig.now_ms; sent < sizeof(octets); sent += 96) {
		while ((rig.now_ms - start) * 8 < sent)
			rig_run(BEARER_TICK_MS);
		phone_send(phone->phone, 8, sent, slice_of(&octets[sent], 96));
	}
	rig_run(100);
	assert_non_null(memmem(circuit->circuit->heard_octets, circuit->circuit->heard_count, octets, sizeof(octets)));
}

TEST(a_lost_packet_is_concealed_and_counted)
{
	struct clip tone = clip_silence(8000, 1000);

	start_call("", PCMA);
	clip_add_tone(tone, 400, -10);
	party_say(phone, tone);
	rig_run(500);
	phone->phone->media.impairment.loss_percent = 100;
	rig_run(20);
	phone->phone->media.impairment.loss_percent = 0;
	rig_run(400);
	for (unsigned at = 100; at < 900; at += 5)
		assert_between(clip_level(clip_part(party_heard(circuit), at, 5)), -15, -9);
	assert_int_equal(statistics().packets_lost, 1);
	clip_free(tone);
}

/* At 2000 ppm, two and a half minutes drift as far as fifty would at 100 ppm. */
TEST(a_drifting_clock_neither_drains_nor_fills_the_buffer)
{
	rig_start(SPAN(1, "timeslots = 1-4"));
	struct party *phones[4], *circuits[4];

	for (size_t i = 0; i < ARRAY_SIZE(phones); i++) {
		phones[i] = rig_phone(i < 2 ? PCMA : AMR " mode-set=0");
		circuits[i] = rig_circuit(1, i + 1);
		phones[i]->phone->media.impairment.drift_ppm = i % 2 ? 2000 : -2000;
		phone_use(phones[i]->phone, phones[i]->phone->format.payload_type, i >= 2);
		party_set_mode(phones[i], ENGINE_MODE_RECEIVE_ONLY);
		rig_connect(phones[i], circuits[i]);
	}
	for (int second = 0; second < 150; second++) {
		rig_run(1000);
		for (size_t i = 0; i < ARRAY_SIZE(phones); i++) {
			assert_in_range(engine_termination_statistics(phones[i]->termination).buffer_ms, 15, 80);
			party_forget(circuits[i]);
		}
	}
	for (size_t i = 0; i < ARRAY_SIZE(phones); i++)
		party_speak(phones[i], 0, 2000);
	rig_run(2200);
	for (size_t i = 0; i < ARRAY_SIZE(phones); i++)
		assert_between(party_match(circuits[i], phones[i], 0, 2000), 0.85, 1);
	assert_int_equal(rig_counter("rtp_timestamp_jumps"), 0);
}

TEST(the_payload_type_may_change_among_those_reserved)
{
	static const unsigned types[] = { 96, 97, 9, 0, 8 };

	start_call("", PCMA "|" PCMU "|" G722 "|" AMR "|" AMR_WB);
	for (size_t i = 0; i < ARRAY_SIZE(types); i++) {
		phone_use(phone->phone, types[i], false);
		party_forget(circuit);
		party_speak(phone, i, 1000);
		rig_run(1100);
		assert_between(party_match(circuit, phone, i, 1000), 0.9, 1);
	}
	phone_send(phone->phone, 18, 0, slice_of_string("not reserved"));
	rig_run(20);
	assert_int_equal(rig_counter("rtp_unknown_payload_type"), 1);
}

TEST(a_new_remote_descriptor_changes_the_codec_without_a_break_in_numbering)
{
	start_call("dtx = off", PCMA "|" AMR_WB);
	rig_run(200);
	struct rtp_packet before = phone->phone->packets[phone->phone->packet_count - 1].rtp;

	phone->settings.remote = rig_describe(&phone->phone->media.address, AMR_WB);
	party_configure(phone);
	phone_use(phone->phone, 97, false);
	assert_conversation(phone, circuit);

	struct rtp_packet after = phone->phone->packets[0].rtp;

	assert_true(after.payload_type == 97 && after.ssrc == before.ssrc);
	assert_int_equal(after.sequence, (uint16_t)(before.sequence + 1));
	assert_in_range(after.timestamp - before.timestamp, 0, 800);
}

static void send_bad_packets(void)
{
	static const struct {
		const char *start;
		size_t length;
	} bad[] = {
		{ "", 0 },	    { "\x80\x08", 11 },	  { "\x40\x08", 172 }, { "\x8f\x08", 40 }, { "\x90\x08", 14 },
		{ "\xa0\x08", 20 }, { "\x80\x08", 1600 }, { "\x80\x60", 30 },  { "\x80\x65", 15 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(bad); i++) {
		uint8_t packet[DATAGRAM_MAX];

		memset(packet, 0x55, sizeof(packet));
		memcpy(packet, bad[i].start, strlen(bad[i].start));
		phone_send_raw(phone->phone, slice_of(packet, bad[i].length));
	}
}

TEST(short_oversized_and_corrupt_packets_are_counted_and_the_stream_goes_on)
{
	start_call("", PCMA "|" AMR "|" EVENTS);
	assert_nothing_is_lost(send_bad_packets);
	assert_int_equal(rig_counter("rtp_malformed"), 9);
	assert_int_equal(statistics().packets_dropped, 9);
}

static void mutate(struct phone *talker, struct writer *packet)
{
	uint64_t *seed = &talker->media.seed;
	struct address control = talker->party.settings.local.address;

	for (unsigned count = random_below(seed, 4); count--;)
		packet->data[random_below(seed, MIN(packet->length, 20))] = random_below(seed, 256);
	if (random_below(seed, 4) == 0)
		packet->data[1] =
			talker->description.formats[random_below(seed, talker->description.format_count)].payload_type;
	if (random_below(seed, 4) == 0)
		packet->length = 1 + random_below(seed, packet->length);

	/* The same, made to look like a report of the right length. */
	uint8_t report[DATAGRAM_MAX] = { 0x80 | random_below(seed, 32), RTCP_SR + random_below(seed, 4), 0,
					 packet->length / 4 };

	memcpy(&report[4], packet->data, packet->length);
	address_set_port(&control, address_port(&control) + 1);
	network_send(&talker->control, &control, slice_of(report, 4 + packet->length / 4 * 4 - random_below(seed, 2)));
}

TEST(the_stream_recovers_from_random_damage)
{
	static const unsigned types[] = { 97, 9, 96, 8 };

	start_call("", PCMA "|" G722 "|" AMR "|" AMR_WB "|" NOISE "|" EVENTS);
	phone->phone->tamper = mutate;
	for (size_t i = 0; i < ARRAY_SIZE(types); i++) {
		phone_use(phone->phone, types[i], false);
		phone_press(phone->phone, "123", 100, 100);
		rig_run(8000);
	}
	phone->phone->tamper = NULL;
	rig_run(3000);
	assert_conversation(phone, circuit);
}

/* Moves the phone, as a NAT would, without telling the gateway. */
static void move_phone(const char *address)
{
	phone->phone->media.address = network_address(address);
}

static bool is_heard(void)
{
	party_forget(circuit);
	party_speak(phone, 0, 1000);
	rig_run(1100);
	return party_match(circuit, phone, 0, 1000) > MATCH;
}

TEST(packets_from_a_wrong_source_are_dropped_and_counted)
{
	start_call("", PCMA);
	move_phone("127.0.0.4:40000");
	assert_false(is_heard());
	assert_int_equal(rig_counter("rtp_wrong_source"), 55);
	rig_stop();

	start_call("source_check = host", PCMA);
	move_phone("127.0.0.4:40000");
	assert_true(is_heard());
	move_phone("127.0.0.5:40000");
	assert_false(is_heard());
}

TEST(latching_follows_the_first_valid_sender_and_no_second)
{
	start_call("source_check = latch", PCMA);
	move_phone("127.0.0.7:40000");
	phone_send_raw(phone->phone, slice_of_string("this is not RTP"));
	move_phone("127.0.0.5:40000");
	assert_conversation(phone, circuit);
	move_phone("127.0.0.6:40000");
	assert_false(is_heard());
}

TEST(before_the_answer_media_is_received_but_not_sent)
{
	start_call("", PCMA);
	phone->settings.has_remote = false;
	party_configure(phone);
	assert_true(is_heard());
	assert_int_equal(phone->phone->packet_count, 0);
}

TEST(inactivity_is_reported_once_and_never_during_hold)
{
	start_call("inactivity_timeout = 2s", PCMA);
	phone->settings.detect_inactivity = true;
	party_configure(phone);
	rig_run(3000);

	phone->phone->is_mute = true;
	party_set_mode(phone, ENGINE_MODE_SEND_ONLY);
	rig_run(3000);
	party_set_mode(phone, ENGINE_MODE_RECEIVE_ONLY);
	rig_run(3000);
	party_set_mode(phone, ENGINE_MODE_SEND_RECEIVE);
	rig_run(1900);
	assert_int_equal(rig_count_events(phone, ENGINE_EVENT_INACTIVITY), 0);
	rig_run(5000);
	assert_int_equal(rig_count_events(phone, ENGINE_EVENT_INACTIVITY), 1);
}

static uint32_t report_word(const struct received *report, size_t index)
{
	struct reader reader = reader_of(report->rtp.payload);

	reader_slice(&reader, 4 * index);
	return reader_u32(&reader);
}

static void lose_every_fifth(struct phone *talker, struct writer *packet)
{
	if (talker->sequence % 5 == 0)
		packet->length = 0;
}

/* A receiver report that answers the gateway's newest sender report. */
static void answer_report(void)
{
	const struct received *report = &phone->phone->reports[phone->phone->report_count - 1];
	const uint32_t words[] = { 0x81000007 | RTCP_RR << 16,
				   phone->phone->ssrc,
				   report_word(report, 1),
				   0,
				   0,
				   0,
				   report_word(report, 2) << 16 | report_word(report, 3) >> 16,
				   (rig.now_ms - report->time_ms) * 65536 / 1000 };
	struct address control = phone->settings.local.address;
	uint8_t packet[sizeof(words)];
	struct writer writer = writer_of(packet, sizeof(packet));

	for (size_t i = 0; i < ARRAY_SIZE(words); i++)
		writer_u32(&writer, words[i]);
	address_set_port(&control, address_port(&control) + 1);
	network_send(&phone->phone->control, &control, writer_written(&writer));
}

TEST(reports_tell_of_loss_and_measure_the_round_trip)
{
	start_call("", PCMA);
	phone->phone->tamper = lose_every_fifth;
	phone->phone->control.impairment.delay_ms = 80;
	rig_run(4000);

	const struct received *report = &phone->phone->reports[0];

	assert_true(phone->phone->report_count >= 1);
	assert_int_equal(report_word(report, 0), 0x8100000c | RTCP_SR << 16);
	assert_int_equal(report_word(report, 1), phone->phone->packets[0].rtp.ssrc);
	assert_int_equal(report_word(report, 6), 160 * report_word(report, 5));
	assert_int_equal(report_word(report, 7), phone->phone->ssrc);
	assert_in_range(report_word(report, 8) >> 24, 256 / 5 - 6, 256 / 5 + 6);
	assert_int_equal(report_word(report, 9) >> 16, 1); /* the sequence number has wrapped */

	answer_report();
	rig_run(100);
	assert_in_range(statistics().round_trip_ms, 79, 81);

	party_remove(phone);
	rig_run(BEARER_TICK_MS);
	report = &phone->phone->reports[phone->phone->report_count - 1];
	assert_int_equal(report_word(report, report->rtp.payload.length / 4 - 2), 0x81000001 | RTCP_BYE << 16);
}

TEST(reports_keep_to_the_bandwidth_of_rs_and_rr)
{
	/* A report is 928 bits with its headers. Intervals are spread from a half to one and a half of the mean. */
	static const struct {
		const char *description;
		enum engine_mode mode;
		size_t least, most; /* in a minute */
	} cases[] = {
		{ PCMA, ENGINE_MODE_SEND_RECEIVE, 8, 24 },
		{ PCMA "|b=RS:0|b=RR:0", ENGINE_MODE_SEND_RECEIVE, 0, 0 },
		{ PCMA "|b=RS:20|b=RR:40", ENGINE_MODE_SEND_RECEIVE, 1, 3 },
		{ PCMA "|b=RS:800|b=RR:0", ENGINE_MODE_SEND_RECEIVE, 8, 24 },
		{ PCMA "|b=RS:800|b=RR:0", ENGINE_MODE_RECEIVE_ONLY, 0, 0 },
		{ PCMA "|b=RS:0|b=RR:800", ENGINE_MODE_RECEIVE_ONLY, 8, 24 },
	};
	struct party *phones[ARRAY_SIZE(cases)];

	rig_start(SPAN(1, "timeslots = 1"));
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		phones[i] = rig_phone(cases[i].description);
		party_set_mode(phones[i], cases[i].mode);
	}
	rig_run(60000);
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		assert_in_range(phones[i]->phone->report_count, cases[i].least, cases[i].most);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(reordering_and_duplicates_cost_nothing_once_the_buffer_has_adapted),
		RIG_TEST(the_buffer_grows_with_jitter_and_shrinks_after_it),
		RIG_TEST(the_controller_can_limit_the_buffer),
		RIG_TEST(a_new_source_or_a_timestamp_jump_loses_no_sound),
		RIG_TEST(a_source_that_restarts_its_sequence_is_followed),
		RIG_TEST(csrcs_extensions_and_padding_are_passed_over),
		RIG_TEST(packets_of_any_length_are_joined_exactly),
		RIG_TEST(a_lost_packet_is_concealed_and_counted),
		RIG_TEST(a_drifting_clock_neither_drains_nor_fills_the_buffer),
		RIG_TEST(the_payload_type_may_change_among_those_reserved),
		RIG_TEST(a_new_remote_descriptor_changes_the_codec_without_a_break_in_numbering),
		RIG_TEST(short_oversized_and_corrupt_packets_are_counted_and_the_stream_goes_on),
		RIG_TEST(the_stream_recovers_from_random_damage),
		RIG_TEST(packets_from_a_wrong_source_are_dropped_and_counted),
		RIG_TEST(latching_follows_the_first_valid_sender_and_no_second),
		RIG_TEST(before_the_answer_media_is_received_but_not_sent),
		RIG_TEST(inactivity_is_reported_once_and_never_during_hold),
		RIG_TEST(reports_tell_of_loss_and_measure_the_round_trip),
		RIG_TEST(reports_keep_to_the_bandwidth_of_rs_and_rr),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
