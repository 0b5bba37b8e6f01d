/* Starts, steps and stops the engine under test, and keeps its parties and events. */
#include "tests/unit/rig/rig.h"

#include "common/base/counter.h"
#include "common/base/log.h"
#include "common/media/codec.h"

#include <sys/mman.h>
#include <unistd.h>

#define PARTIES_MAX 64
#define COUNTERS_MAX 256
#define SPEECH_SPACING_MS 5000
#define SETTLING_MS 100

#define PREAMBLE "[media]\nworkers = 2\n[rtp]\naddress = 127.0.0.2, ::1\n"
#define DEFAULT_SPANS SPAN(1, "timeslots = 1-8") SPAN(2, "timeslots = 1-8\nlaw = ulaw")

struct rig rig;

static struct config *configuration;
static struct party *parties[PARTIES_MAX];
static struct engine_context *contexts[PARTIES_MAX];
static size_t party_count, context_count;
static uint64_t counters_at_start[COUNTERS_MAX];

static void keep_event(void *owner, const struct engine_event *event)
{
	(void)owner;
	rig.events = reallocarray(rig.events, rig.event_count + 1, sizeof(*event));
	if (!rig.events)
		abort();
	rig.events[rig.event_count++] = *event;
}

static struct config *load(const char *text)
{
	static const struct config_section_type *const types[] = { &media_section_type,	       &rtp_section_type,
								   &span_section_type,	       &tones_section_type,
								   &announcement_section_type, NULL };
	int fd = memfd_create("rig.conf", 0);
	char path[32];

	dprintf(fd, PREAMBLE "%s\n%s", text, strstr(text, "[span") ? "" : DEFAULT_SPANS);
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	struct config *loaded = config_load(path, types, stderr);

	close(fd);
	assert_non_null(loaded);
	return loaded;
}

void rig_start(const char *config)
{
	const struct span_config *span;
	struct fault fault;
	size_t index = 0;

	log_set_level(LOG_LEVEL_ERROR);
	configuration = load(config);
	rig.sounds = sound_library_create(configuration, &fault);
	if (rig.sounds)
		rig.engine = engine_create(&(struct engine_options){ .config = configuration,
								     .on_event = keep_event,
								     .stepped = true,
								     .driver = &network_driver },
					   &fault);
	if (!rig.engine)
		fail_msg("%s", fault.text);
	CONFIG_FOREACH(span, configuration, &span_section_type)
		line_create(span);
	for (const struct counter *counter = counter_first(); counter && index < COUNTERS_MAX; counter = counter->next)
		counters_at_start[index++] = counter->value;
	rig_run(SETTLING_MS);
}

void rig_stop(void)
{
	if (!rig.engine)
		return;
	for (size_t i = 0; i < party_count; i++)
		party_remove(parties[i]);
	while (context_count)
		engine_context_destroy(contexts[--context_count]);
	engine_step(rig.engine);

	struct engine_status left = engine_status(rig.engine);

	engine_destroy(rig.engine);
	while (party_count) {
		struct party *party = parties[--party_count];

		clip_free(party->tape);
		clip_free(party->heard);
		if (party->phone)
			phone_destroy(party->phone);
	}
	lines_destroy();
	network_reset();
	sound_library_destroy(rig.sounds);
	config_destroy(configuration);
	free(rig.events);
	rig = (struct rig){ 0 };
	assert_int_equal(left.ports + left.transcoders + network_open_sockets(), 0);
}

int rig_teardown(void **state)
{
	(void)state;
	rig_stop();
	return 0;
}

void rig_run(unsigned milliseconds)
{
	for (unsigned end = rig.now_ms + milliseconds; rig.now_ms < end; rig.now_ms += BEARER_TICK_MS) {
		network_tick();
		engine_step(rig.engine);
	}
}

struct engine_context *rig_connect_all(struct party *const *members)
{
	struct engine_context *context = engine_context_create(rig.engine);

	assert_true(context && context_count < PARTIES_MAX);
	contexts[context_count++] = context;
	for (; *members; members++)
		engine_termination_join((*members)->termination, context);
	return context;
}

const struct engine_event *rig_event(const struct party *party, enum engine_event_type type, size_t n)
{
	for (size_t i = 0; i < rig.event_count; i++)
		if (rig.events[i].type == type && rig.events[i].termination == (party ? party->id : 0) && n-- == 0)
			return &rig.events[i];
	return NULL;
}

size_t rig_count_events(const struct party *party, enum engine_event_type type)
{
	size_t count = 0;

	while (rig_event(party, type, count))
		count++;
	return count;
}

uint64_t rig_counter(const char *name)
{
	size_t index = 0;

	for (const struct counter *counter = counter_first(); counter && index < COUNTERS_MAX;
	     counter = counter->next, index++)
		if (strcmp(counter->name, name) == 0)
			return counter->value - counters_at_start[index];
	fail_msg("there is no counter %s", name);
	return 0;
}

void rig_add_party(struct party *party)
{
	assert_true(party_count < PARTIES_MAX);
	parties[party_count++] = party;
	party->id = party_count;
	party->settings.mode = ENGINE_MODE_SEND_RECEIVE;
}

void party_configure(struct party *party)
{
	struct fault fault;

	if (engine_termination_check(party->termination, &party->settings, &fault) < 0)
		fail_msg("%s", fault.text);
	engine_termination_configure(party->termination, &party->settings);
}

void party_set_mode(struct party *party, enum engine_mode mode)
{
	party->settings.mode = mode;
	party_configure(party);
}

void party_remove(struct party *party)
{
	engine_termination_destroy(party->termination);
	party->termination = NULL;
}

void party_say(struct party *party, struct clip clip)
{
	assert_int_equal(clip.rate, party->rate);
	if (party->said == party->tape.count)
		party->said = party->tape.count = 0;
	clip_append(&party->tape, clip.samples, clip.count);
}

void party_take(struct party *party, int16_t *samples, size_t count)
{
	for (size_t i = 0; i < count; i++)
		samples[i] = party->said < party->tape.count ? party->tape.samples[party->said++] : 0;
}

struct clip party_heard(struct party *party)
{
	if (party->phone)
		phone_decode(party->phone);
	party->heard.rate = party->rate;
	return party->heard;
}

void party_forget(struct party *party)
{
	party->heard.count = 0;
	if (party->phone)
		phone_forget(party->phone);
	else
		party->circuit->heard_count = 0;
}

void party_speak(struct party *party, unsigned n, unsigned milliseconds)
{
	party_say(party, clip_speech(party->rate, n * SPEECH_SPACING_MS, milliseconds));
}

double party_match(struct party *listener, const struct party *talker, unsigned n, unsigned milliseconds)
{
	return clip_match(clip_speech(talker->rate, n * SPEECH_SPACING_MS, milliseconds), party_heard(listener));
}

void assert_conversation(struct party *one, struct party *other)
{
	party_forget(one);
	party_forget(other);
	party_speak(one, 0, 1000);
	party_speak(other, 1, 1000);
	rig_run(1200);
	assert_between(party_match(other, one, 0, 1000), MATCH, 1);
	assert_between(party_match(one, other, 1, 1000), MATCH, 1);
}

/* Whether the listener got exactly the talker's last few frames, but for those still on their way. */
static bool has_same_bits(struct party *listener, const struct party *talker)
{
	struct amr_payload got = phone_amr(listener->phone, listener->phone->packet_count - 1);
	const struct amr_frame *last = &got.frames[got.count - 1];

	for (size_t i = 0; i < ARRAY_SIZE(talker->phone->history); i++) {
		const struct amr_frame *sent = &talker->phone->history[i];

		if (sent->type == last->type &&
		    memcmp(sent->data, last->data, amr_frame_octets(talker->phone->format.codec, last->type)) == 0)
			return true;
	}
	return false;
}

void assert_reframed(struct party *talker, struct party *listener, bool is_reframed)
{
	party_speak(talker, 0, 600);
	rig_run(200);
	for (int i = 0; i < 10; i++) {
		rig_run(40);
		assert_int_equal(has_same_bits(listener, talker), is_reframed);
	}
	assert_int_equal(engine_status(rig.engine).transcoders, !is_reframed);
}

void assert_unbroken(const struct party *party)
{
	const struct phone *phone = party->phone;

	assert_true(phone->packet_count >= 20);
	for (size_t i = 1; i < phone->packet_count; i++)
		assert_int_equal(phone->packets[i].rtp.timestamp - phone->packets[i - 1].rtp.timestamp,
				 AUDIO_SAMPLES(phone->format.clock_rate, MEDIA_PTIME_DEFAULT));
}
