/* The keys that a controller plays keep their least lengths and their order. */
#include "tests/unit/rig/rig.h"

static void start_key(struct party *party, uint8_t key, enum engine_direction direction)
{
	char id[] = { 'd', (char)('0' + key), '\0' };

	engine_play(party->termination, &(struct engine_signal){ .id = key,
								 .direction = direction,
								 .is_key = true,
								 .key = key,
								 .play.sound = sound_library_tone(rig.sounds, id) });
}

/* The sound must be tones and pauses of these lengths, in turn, to within a tick. */
static void assert_lengths(struct clip heard, const unsigned *lengths, size_t count)
{
	unsigned at = 0;

	while (clip_level(clip_part(heard, at, BEARER_TICK_MS)) < -40)
		at += BEARER_TICK_MS;
	for (size_t i = 0; i < count; i++) {
		unsigned start = at;

		while ((clip_level(clip_part(heard, at, BEARER_TICK_MS)) < -40) == i % 2)
			at += BEARER_TICK_MS;
		assert_in_range(at - start, lengths[i], lengths[i] + BEARER_TICK_MS);
	}
}

TEST(keys_that_are_stopped_at_once_are_all_heard_for_65_ms)
{
	static const unsigned lengths[] = { 65, 65, 65, 65, 65, 65, 65, 65, 65, 65, 65 };

	for (int inwards = 0; inwards <= 1; inwards++) {
		char keys[20];

		rig_start("");

		struct party *circuit = rig_circuit(1, 1), *other = rig_circuit(1, 2),
			     *listener = inwards ? other : circuit;

		rig_connect(circuit, other);
		rig_run(50);
		for (const char *key = "112339"; *key; key++) {
			start_key(circuit, (uint8_t)(*key - '0'), inwards ? ENGINE_INTERNAL : ENGINE_EXTERNAL);
			engine_stop(circuit->termination, (uint64_t)(*key - '0'));
		}
		rig_run(1000);
		assert_string_equal(clip_keys(party_heard(listener), keys, sizeof(keys)), "112339");
		assert_lengths(party_heard(listener), lengths, ARRAY_SIZE(lengths));
		assert_int_equal(rig_count_events(circuit, ENGINE_EVENT_SIGNAL_COMPLETED), 0);
		rig_stop();
	}
}

TEST(a_key_lasts_until_it_is_stopped_or_another_follows)
{
	static const unsigned lengths[] = { 300, 65, 135 };

	rig_start("");

	struct party *circuit = rig_circuit(1, 1);

	rig_connect(circuit);
	rig_run(50);
	start_key(circuit, 1, ENGINE_EXTERNAL);
	rig_run(300);
	start_key(circuit, 2, ENGINE_EXTERNAL);
	rig_run(200);
	engine_stop(circuit->termination, 2);
	rig_run(100);
	assert_lengths(party_heard(circuit), lengths, ARRAY_SIZE(lengths));
}

TEST(a_key_beyond_the_queue_completes_at_once_and_the_rest_become_events)
{
	char keys[2 * DTMF_QUEUE_MAX];

	rig_start("");

	struct party *phone = rig_phone(AMR "|" EVENTS);

	rig_connect(phone);
	for (size_t i = 0; i <= DTMF_QUEUE_MAX; i++) {
		start_key(phone, 7, ENGINE_EXTERNAL);
		engine_stop(phone->termination, 7);
	}
	rig_run(130 * (DTMF_QUEUE_MAX + 2));
	assert_int_equal(rig_count_events(phone, ENGINE_EVENT_SIGNAL_COMPLETED), 1);
	assert_int_equal(strlen(phone_keys(phone->phone, keys, sizeof(keys))), DTMF_QUEUE_MAX);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(keys_that_are_stopped_at_once_are_all_heard_for_65_ms),
		RIG_TEST(a_key_lasts_until_it_is_stopped_or_another_follows),
		RIG_TEST(a_key_beyond_the_queue_completes_at_once_and_the_rest_become_events),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
