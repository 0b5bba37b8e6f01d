/* Speech through every pair of codecs, on a clean network and a bad one, and the delay that the gateway adds. */
#include "tests/unit/rig/rig.h"

#define SPEECH_MS 2000
#define DELAY_AIM_MS 60

/* A description, or the number of a span. */
static const struct end {
	const char *name, *description;
	unsigned span;
} ends[] = {
	{ "A-law timeslot", NULL, 1 },
	{ "mu-law timeslot", NULL, 2 },
	{ "PCMA", PCMA, 0 },
	{ "PCMU", PCMU, 0 },
	{ "G.722", G722, 0 },
	{ "AMR", AMR, 0 },
	{ "AMR-WB", AMR_WB " octet-align=1", 0 },
};

static struct party *party_at(const struct end *end, unsigned timeslot, struct impairment impairment)
{
	if (end->span)
		return rig_circuit(end->span, timeslot);
	struct party *party = rig_phone(end->description);

	party->phone->media.impairment = impairment;
	return party;
}

static double score_pair(const struct end *a, const struct end *b, struct impairment impairment)
{
	rig_start("");
	struct party *one = party_at(a, 1, impairment), *other = party_at(b, 2, impairment);

	rig_connect(one, other);
	party_speak(one, 0, SPEECH_MS);
	party_speak(other, 1, SPEECH_MS);
	rig_run(SPEECH_MS + 150);

	double score = fmin(party_match(other, one, 0, SPEECH_MS), party_match(one, other, 1, SPEECH_MS));

	rig_stop();
	return score;
}

static void assert_every_pair(struct impairment impairment, double least)
{
	double lowest = 1;

	for (const struct end *a = ends; a < &ends[ARRAY_SIZE(ends)]; a++) {
		for (const struct end *b = a; b < &ends[ARRAY_SIZE(ends)]; b++) {
			double score = score_pair(a, b, impairment);

			if (score < least)
				fail_msg("%s with %s matches only %.2f", a->name, b->name, score);
			lowest = fmin(lowest, score);
		}
	}
	print_message("the worst pair matches %.2f\n", lowest);
}

TEST(every_codec_pair_carries_speech)
{
	assert_every_pair((struct impairment){ 0 }, 0.9);
}

TEST(every_codec_pair_survives_loss_and_jitter)
{
	assert_every_pair((struct impairment){ .loss_percent = 3, .jitter_ms = 40 }, MATCH);
}

TEST(packet_times_from_10_to_60_ms)
{
	static const struct {
		const char *description;
		unsigned sent_ms;
	} cases[] = {
		{ PCMA "|a=ptime:10", 10 }, { PCMU "|a=ptime:30", 30 },	  { G722 "|a=ptime:60", 60 },
		{ AMR "|a=ptime:40", 40 },  { AMR_WB "|a=ptime:60", 60 }, { PCMA "|a=ptime:60|a=maxptime:40", 40 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		rig_start("dtx = off");
		struct party *phone = rig_phone(cases[i].description), *circuit = rig_circuit(1, 1);

		rig_connect(phone, circuit);
		assert_conversation(phone, circuit);
		for (const struct received *packet = &phone->phone->packets[2];
		     packet < &phone->phone->packets[phone->phone->packet_count]; packet++) {
			assert_int_equal(packet->time_ms - packet[-1].time_ms, cases[i].sent_ms);
			assert_int_equal(packet->rtp.timestamp - packet[-1].rtp.timestamp,
					 AUDIO_SAMPLES(phone->phone->format.clock_rate, cases[i].sent_ms));
			assert_int_equal(packet->rtp.sequence, (uint16_t)(packet[-1].rtp.sequence + 1));
		}
		rig_stop();
	}
}

static void say_tone(struct party *party, double hertz)
{
	struct clip tone = clip_silence(party->rate, 600);

	clip_add_tone(tone, hertz, -10);
	party_say(party, tone);
	clip_free(tone);
}

static double heard_at(struct party *party, double hertz)
{
	return clip_level_at(clip_part(party_heard(party), 200, 300), hertz);
}

TEST(wideband_is_kept_between_wideband_ends_and_filtered_for_a_timeslot)
{
	rig_start("dtx = off");
	struct party *talker = rig_phone(G722), *wide = rig_phone(AMR_WB), *narrow = rig_circuit(1, 1);

	rig_connect(talker, wide, narrow);
	say_tone(talker, 5000);
	rig_run(600);
	assert_between(heard_at(wide, 5000), -14, -8);
	assert_between(heard_at(narrow, 8000 - 5000), -200, -55); /* its alias */

	party_forget(talker);
	say_tone(narrow, 3000);
	rig_run(600);
	assert_between(heard_at(talker, 3000), -11, -9);
	assert_between(heard_at(talker, 8000 - 3000), -200, -45); /* its image */
}

static size_t onset_of(struct clip clip)
{
	size_t index = 0;

	while (index < clip.count && abs(clip.samples[index]) < amplitude_of(-10) / 3)
		index++;
	assert_true(index < clip.count);
	return index;
}

/* A phone plays each packet from the moment that it arrives, and a circuit likewise. */
static double heard_onset_ms(struct party *listener, unsigned start_ms)
{
	double onset_ms = (double)onset_of(party_heard(listener)) * 1000 / listener->rate;

	return onset_ms + (listener->phone ? listener->phone->packets[0].time_ms : start_ms);
}

/*
 * From the arrival of the packet that begins with a tone to the departure of that moment of sound. So the talker's
 * own packet time is left out; ours, the jitter buffer and the look-ahead of one AMR coder are in. A real packet
 * arrives between ticks, and waits up to one more.
 */
static double delay_ms(struct party *talker, struct party *listener)
{
	rig_run(1000);
	party_forget(listener);
	say_tone(talker, 1000);

	unsigned start_ms = rig.now_ms;

	while (talker->said == 0)
		rig_run(BEARER_TICK_MS);
	unsigned arrival_ms = rig.now_ms - BEARER_TICK_MS;

	rig_run(800);
	return heard_onset_ms(listener, start_ms) - arrival_ms + BEARER_TICK_MS;
}

TEST(the_added_delay_is_within_the_aim)
{
	static const char *const descriptions[] = { PCMA, PCMA "|" EVENTS, G722 "|" EVENTS, AMR "|" EVENTS,
						    AMR_WB "|" WIDE_EVENTS };

	for (size_t i = 0; i < ARRAY_SIZE(descriptions); i++) {
		rig_start("dtx = off");
		struct party *phone = rig_phone(descriptions[i]), *circuit = rig_circuit(1, 1);

		rig_connect(phone, circuit);
		double inward = delay_ms(phone, circuit), outward = delay_ms(circuit, phone);

		print_message("%-48s to the timeslot %4.1f ms, from it %4.1f ms\n", descriptions[i], inward, outward);
		assert_between(inward, 10, DELAY_AIM_MS);
		assert_between(outward, 10, DELAY_AIM_MS);
		rig_stop();
	}
}

TEST(ipv4_on_one_side_and_ipv6_on_the_other)
{
	rig_start("");
	struct party *four = rig_phone(PCMU), *six = rig_phone_at("::1", AMR);

	assert_int_equal(engine_termination_address(four->termination)->any.sa_family, AF_INET);
	assert_int_equal(engine_termination_address(six->termination)->any.sa_family, AF_INET6);
	rig_connect(four, six);
	assert_conversation(four, six);
}

/* Background noise, with speech in its first half second. */
static void say_pause(struct party *party)
{
	struct clip sound = clip_silence(party->rate, 3000);

	memcpy(sound.samples, clip_speech(party->rate, 0, 500).samples, clip_index(sound, 500) * sizeof(int16_t));
	clip_add_noise(sound, -55, 1);
	party_say(party, sound);
	clip_free(sound);
}

TEST(comfort_noise_stands_for_silence_both_ways)
{
	rig_start("dtx = all");
	struct party *phone = rig_phone(PCMA "|" NOISE), *circuit = rig_circuit(1, 1);

	phone_use(phone->phone, 8, true);
	rig_connect(phone, circuit);
	say_pause(phone);
	say_pause(circuit);
	rig_run(3000);

	assert_in_range(engine_termination_statistics(phone->termination).packets_received, 20, 100);
	assert_between(clip_level(clip_part(party_heard(circuit), 2300, 500)), -59, -51);
	assert_in_range(phone->phone->packet_count, 20, 100);
	assert_int_equal(phone->phone->packets[phone->phone->packet_count - 1].rtp.payload_type, 13);

	party_speak(circuit, 0, 200);
	rig_run(200);
	assert_between(clip_level(clip_part(party_heard(phone), 2300, 500)), -59, -51);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(every_codec_pair_carries_speech),
		RIG_TEST(every_codec_pair_survives_loss_and_jitter),
		RIG_TEST(packet_times_from_10_to_60_ms),
		RIG_TEST(wideband_is_kept_between_wideband_ends_and_filtered_for_a_timeslot),
		RIG_TEST(the_added_delay_is_within_the_aim),
		RIG_TEST(ipv4_on_one_side_and_ipv6_on_the_other),
		RIG_TEST(comfort_noise_stands_for_silence_both_ways),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
