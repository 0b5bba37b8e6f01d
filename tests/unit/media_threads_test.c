/*
 * The engine with its own threads and the system's sockets, for ThreadSanitizer above all.
 *
 * It talks to itself: its two spans, one on each worker, are the two ends of one line, and its RTP terminations come in
 * pairs that send to each other.
 */
#include "common/base/log.h"
#include "common/media/codec.h"
#include "immgw/dsp/sound.h"
#include "immgw/engine/state.h"
#include "tests/unit/loopback.h"

#include <sys/mman.h>

#define TIMESLOTS 6
#define PAIRS 6
#define MEMBERS (2 * TIMESLOTS + 2 * PAIRS)
#define CONTEXTS 8
#define PATIENCE_MS 30000
#define SPEECH_CODECS (MEDIA_CODEC_AMR_WB + 1)

/* Members 2n and 2n + 1 face each other. A member's id is its index. */
static struct member {
	struct engine_termination *termination;
	struct engine_settings settings;
	unsigned keys_heard;
} members[MEMBERS];

static struct loop *loop;
static struct config *config;
static struct sound_library *sounds;
static struct engine *engine;
static struct engine_context *contexts[CONTEXTS];

static void take_event(void *owner, const struct engine_event *event)
{
	(void)owner;
	assert_int_not_equal(event->type, ENGINE_EVENT_FAILED);
	if (event->type == ENGINE_EVENT_DIGIT_STARTED)
		members[event->termination].keys_heard |= BIT(event->key);
}

static struct config *load(const struct packet_driver *driver, bool has_third_span)
{
	static const struct config_section_type *const types[] = { &media_section_type,	       &rtp_section_type,
								   &span_section_type,	       &tones_section_type,
								   &announcement_section_type, NULL };
	struct address host = loopback_address(0);
	struct address_text name = address_host_text(&host);
	int fd = memfd_create("threads.conf", 0);
	char path[32];

	dprintf(fd, "[media]\nworkers = 2\npacket_io = %s\n[rtp]\naddress = %s\nports = 20000-20099\n",
		driver == &packet_driver_uring ? "io_uring" : "epoll", name.text);
	for (int span = 1; span <= 2 + has_third_span; span++)
		dprintf(fd, "[span %d]\nlocal = %s:400%d\nremote = %s:400%d\njitter_buffer = 100ms\n", span, name.text,
			span, name.text, span == 3 ? span : 3 - span);
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	struct config *loaded = config_load(path, types, stderr);

	close(fd);
	assert_non_null(loaded);
	return loaded;
}

/* With telephone events for AMR, and with tones for the rest. */
static struct media_description describe(const struct member *member, enum media_codec codec)
{
	uint32_t rate = media_codecs[codec].clock_rate;

	return (struct media_description){
		.address = *engine_termination_address(member->termination),
		.formats = { { .codec = codec, .payload_type = 96, .clock_rate = rate },
			     { .codec = MEDIA_CODEC_TELEPHONE_EVENT, .payload_type = 101, .clock_rate = rate } },
		.format_count = codec_is_amr(codec) ? 2 : 1,
	};
}

/* Makes both members of a pair afresh, in no context. */
static void renew_pair(size_t first, enum media_codec codec)
{
	struct fault fault;

	for (size_t i = first; i <= first + 1; i++) {
		engine_termination_destroy(members[i].termination);
		members[i].termination = i / 2 < TIMESLOTS
						 ? engine_timeslot_create(engine, i, 1 + i % 2, 1 + i / 2, &fault)
						 : engine_rtp_create(engine, i, NULL, &fault);
		if (!members[i].termination)
			fail_msg("%s", fault.text);
	}
	for (size_t i = first; i <= first + 1; i++) {
		struct engine_settings *settings = &members[i].settings;

		*settings = (struct engine_settings){ .mode = ENGINE_MODE_SEND_RECEIVE, .detect_digits = true };
		if (i / 2 >= TIMESLOTS) {
			settings->has_local = settings->has_remote = true;
			settings->local = describe(&members[i], codec);
			settings->remote = describe(&members[i ^ 1], codec);
		}
		engine_termination_configure(members[i].termination, settings);
	}
}

static void start(struct packet_driver *driver, bool is_stepped)
{
	struct fault fault;

	skip_unless_allowed(driver);
	loop = loop_create();
	config = load(driver, false);
	sounds = sound_library_create(config, &fault);
	engine = engine_create(
		&(struct engine_options){
			.loop = loop, .config = config, .on_event = take_event, .stepped = is_stepped },
		&fault);
	if (!engine)
		fail_msg("%s", fault.text);
	for (size_t i = 0; i < CONTEXTS; i++)
		contexts[i] = engine_context_create(engine);
	for (size_t i = 0; i < MEMBERS; i += 2)
		renew_pair(i, i / 2 % SPEECH_CODECS);
}

static int stop(void **state)
{
	(void)state;
	if (!engine)
		return 0;
	for (size_t i = 0; i < MEMBERS; i++)
		engine_termination_destroy(members[i].termination);
	memset(members, 0, sizeof(members));
	for (size_t i = 0; i < CONTEXTS; i++)
		engine_context_destroy(contexts[i]);
	for (size_t i = 0; i < engine->crew.count; i++)
		assert_int_equal(budget_charged(&engine->crew.workers[i]->budget), 0);
	engine_destroy(engine);
	engine = NULL;
	sound_library_destroy(sounds);
	config_destroy(config);
	loop_destroy(loop);
	return 0;
}

static void play_key(const struct member *member, uint8_t key)
{
	char id[] = { 'd', (char)('0' + key), '\0' };
	struct play play = { .sound = sound_library_tone(sounds, id), .duration_ms = 100, .pause_ms = 100 };

	engine_play(member->termination,
		    &(struct engine_signal){
			    .id = key, .direction = ENGINE_EXTERNAL, .play = play, .is_key = true, .key = key });
}

/*
 * Joins members into a chain from member 0, and returns the one at its far end. It leads along the line, through AMR
 * over RTP, and through a context whose timeslots are on different workers.
 */
static struct member *chain(void)
{
	static const size_t links[][2] = { { 1, 2 * TIMESLOTS }, { 2 * TIMESLOTS + 1, 2 }, { 3, 5 }, { 4, 7 } };

	for (size_t i = 0; i < MEMBERS; i += 2)
		renew_pair(i, MEDIA_CODEC_AMR);
	for (size_t i = 0; i < ARRAY_SIZE(links); i++)
		for (size_t j = 0; j < 2; j++)
			engine_termination_join(members[links[i][j]].termination, contexts[i]);
	return &members[6];
}

/* A busy machine may break up one key, but not all of them. */
static void assert_a_key_crosses(const struct member *far_end)
{
	uint64_t began = loop_now(loop);

	for (uint64_t next = began; !(far_end->keys_heard & BIT(9)); loop_step(loop, 20)) {
		assert_true(loop_now(loop) < began + PATIENCE_MS);
		if (loop_now(loop) >= next) {
			play_key(&members[0], 9);
			next = loop_now(loop) + 300;
		}
	}
}

static void reload(const struct packet_driver *driver, bool has_third_span)
{
	struct config *fresh = load(driver, has_third_span);
	struct fault fault;

	if (engine_prepare_reload(engine, fresh, &fault) < 0)
		fail_msg("%s", fault.text);
	engine_commit_reload(engine);
	config_release(fresh);
}

static void look_at_everything(const struct member *member)
{
	assert_int_equal(engine_status(engine).ports, 2 * PAIRS);
	assert_int_equal(engine_termination_statistics(member->termination).packets_lost >> 32, 0);
	for (const struct control_command *command = engine_commands; command->name; command++) {
		json_t *rows = command->run(&(struct control_request){ .owner = engine }, NULL);

		assert_true(json_array_size(rows) >= 2);
		json_decref(rows);
	}
}

static void give_any_order(uint64_t *seed)
{
	size_t index = random_below(seed, MEMBERS);
	struct member *member = &members[index];

	switch (random_below(seed, 8)) {
	case 0:
		renew_pair(index & ~1U, random_below(seed, SPEECH_CODECS));
		break;
	case 1:
		member->settings.mode = random_below(seed, ENGINE_MODE_LOOPBACK + 1);
		member->settings.echo_cancelling = random_below(seed, 4) == 0;
		member->settings.tone_detectors[0] =
			(struct engine_tone_detector){ 1, sound_library_tone(sounds, TONE_CONTINUITY) };
		engine_termination_configure(member->termination, &member->settings);
		break;
	case 2:
		play_key(member, random_below(seed, 9));
		break;
	case 3:
		engine_stop(member->termination, random_below(seed, 9));
		break;
	case 4:
		look_at_everything(member);
		break;
	default:
		engine_termination_join(member->termination, contexts[random_below(seed, CONTEXTS)]);
	}
}

static void any_orders_leave_the_running_workers_sound(void **state)
{
	uint64_t seed = 1;

	start(*state, false);
	for (unsigned step = 1; step <= 3000; step++) {
		give_any_order(&seed);
		if (step % 500 == 0)
			reload(*state, step % 1000);
		if (step % 10 == 0)
			loop_step(loop, 3);
	}
	assert_a_key_crosses(chain());
}

static void a_burst_beyond_the_queues_waits_and_loses_no_command(void **state)
{
	start(*state, false);
	for (unsigned round = 0; round < 3000; round++) {
		engine_termination_join(members[2 * TIMESLOTS].termination, contexts[round % 2]);
		engine_termination_join(members[round % 2].termination, contexts[round % 2]);
		engine_termination_configure(members[round % 2].termination, &members[round % 2].settings);
	}
	assert_a_key_crosses(chain());
}

static void a_burst_of_encoders_is_spread_over_the_ticks(void **state)
{
	start(*state, true);
	for (size_t i = 2 * TIMESLOTS; i < MEMBERS; i += 2)
		renew_pair(i, MEDIA_CODEC_AMR);
	for (int tick = 0; tick < 4 * BEATS; tick++)
		engine_step(engine);

	for (size_t i = 0; i < engine->crew.count; i++)
		for (size_t beat = 0; beat < BEATS; beat++)
			assert_in_range(engine->crew.workers[i]->host.encoders[beat], 1, 2);
}

/* The sanitizers have this. */
int __sanitizer_install_malloc_and_free_hooks( // NOLINT(bugprone-reserved-identifier)
	void (*on_malloc)(const volatile void *, size_t), void (*on_free)(const volatile void *)) __attribute__((weak));

static _Thread_local unsigned allocations;

static void count_allocation(const volatile void *block, size_t size)
{
	(void)block, (void)size;
	allocations++;
}

static void ignore_free(const volatile void *block)
{
	(void)block;
}

static void running_calls_allocate_nothing(void **state)
{
	if (!__sanitizer_install_malloc_and_free_hooks ||
	    !__sanitizer_install_malloc_and_free_hooks(count_allocation, ignore_free))
		skip();
	start(*state, true);
	chain();
	for (int tick = 0; tick < TICKS(500); tick++)
		engine_step(engine);

	unsigned before = allocations;
	const struct engine_termination *phone = members[2 * TIMESLOTS].termination;

	for (int tick = 0; tick < TICKS(10000); tick++) /* long enough for RTCP */
		engine_step(engine);
	assert_true(before > 0 && engine_termination_statistics(phone).packets_received > 0);
	assert_int_equal(allocations, before);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		DRIVER_TESTS(any_orders_leave_the_running_workers_sound, stop),
		DRIVER_TESTS(a_burst_beyond_the_queues_waits_and_loses_no_command, stop),
		DRIVER_TESTS(running_calls_allocate_nothing, stop),
		cmocka_unit_test_prestate_setup_teardown(a_burst_of_encoders_is_spread_over_the_ticks, NULL, stop,
							 &packet_driver_epoll),
	};

	log_set_level(LOG_LEVEL_ERROR);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
