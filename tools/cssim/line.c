/* Plays, echoes and reads back; records, and listens for digits and the check tone. */
#include "tools/cssim/line.h"

#include "common/base/log.h"
#include "common/base/slice.h"

#include <errno.h>
#include <math.h>
#include <sndfile.h>
#include <spandsp.h>
#include <stdlib.h>
#include <string.h>

/* Beyond the longest delay, there is room for a burst from a gateway that was held up. */
#define ECHO_SIZE (2 * LINE_ECHO_MS_MAX * SOUND_SAMPLES_PER_MS)

#define READ_BACK_AFTER_POUND_MS 400
#define READ_BACK_AFTER_PAUSE_MS 2000

/* Q.724 §7: 2000 Hz at -12 dBm0, to be recognised in 30 to 60 ms. That is a quarter of the rate: 4 samples a cycle. */
static const int16_t check_tone[] = { 0, 5734, 0, -5734 };
#define CHECK_BLOCK (10 * SOUND_SAMPLES_PER_MS)
#define CHECK_BLOCKS_NEEDED 4
#define CHECK_LEAST_AMPLITUDE 1800.0 /* -22 dBm0 */
#define CHECK_LEAST_PURITY 0.7

enum activity { SILENT, REPEATING, ECHOING, READING_BACK, CHECKING };

struct check {
	void (*returned)(void *owner);
	void *owner;
	double phases[ARRAY_SIZE(check_tone)]; /* sums of every fourth sample of the block */
	double energy;
	unsigned filled, good_blocks;
};

/* Digits that are signalled rather than sounded. */
struct dialler {
	void (*signal)(void *owner, char digit, unsigned duration_ms);
	void *owner;
	char waiting[SOUND_DIGITS_MAX + 1];
	size_t pause; /* samples until the next may go */
};

struct line {
	const char *subject;
	enum activity activity;
	size_t position; /* in the repeated sound or the check tone */
	const struct sound *repeated;
	struct sound queue;
	size_t played; /* of the queue */
	int16_t echo[ECHO_SIZE];
	size_t echo_in, echo_out;
	struct check check;
	struct dialler dialler;
	const char *voice;
	SNDFILE *recording;
	dtmf_rx_state_t *receiver;
	char digits[SOUND_DIGITS_MAX + 1];
	size_t digit_count;
	size_t unread;	    /* digits that have not been read back */
	size_t since_digit; /* samples */
};

void line_hear_digit(struct line *line, char digit)
{
	if (line->digit_count == SOUND_DIGITS_MAX)
		memmove(line->digits, line->digits + 1, --line->digit_count);
	line->digits[line->digit_count++] = digit;
	line->unread = MIN(line->unread + 1, line->digit_count);
	line->since_digit = 0;
	log_info(line->subject, "heard the digit %c", digit);
}

static void note_digits(void *owner, const char *digits, int count)
{
	for (int i = 0; i < count; i++)
		line_hear_digit(owner, digits[i]);
}

struct line *line_create(const char *subject)
{
	struct line *line = calloc(1, sizeof(*line));

	if (!line)
		return NULL;
	line->subject = subject;
	line->receiver = dtmf_rx_init(NULL, note_digits, line);
	if (line->receiver)
		return line;
	free(line);
	return NULL;
}

void line_destroy(struct line *line)
{
	if (!line)
		return;
	if (line->recording)
		sf_close(line->recording);
	dtmf_rx_free(line->receiver);
	sound_free(&line->queue);
	free(line);
}

int line_record(struct line *line, const char *path, struct fault *fault)
{
	SF_INFO format = { .samplerate = SOUND_RATE, .channels = 1, .format = SF_FORMAT_WAV | SF_FORMAT_PCM_16 };

	line->recording = sf_open(path, SFM_WRITE, &format);
	return line->recording ? 0 : fault_set(fault, 0, "cannot write %s: %s", path, sf_strerror(NULL));
}

const char *line_digits(const struct line *line)
{
	return line->digits;
}

int line_play(struct line *line, const struct sound *sound, struct fault *fault)
{
	return sound_add(&line->queue, sound, fault);
}

int line_dial(struct line *line, const char *digits, struct fault *fault)
{
	char *waiting = line->dialler.waiting;

	if (!line->dialler.signal)
		return sound_add_digits(&line->queue, digits, fault);
	if (sound_check_digits(digits, fault) < 0)
		return -EINVAL;
	if (slice_copy(slice_of_string(digits), waiting + strlen(waiting), SOUND_DIGITS_MAX + 1 - strlen(waiting)) < 0)
		return fault_set(fault, 0, "at most %d digits can wait", SOUND_DIGITS_MAX);
	return 0;
}

void line_signal_digits(struct line *line, void (*signal)(void *owner, char digit, unsigned duration_ms), void *owner)
{
	line->dialler = (struct dialler){ signal, .owner = owner };
}

static bool has_queued_sound(const struct line *line)
{
	return line->played < line->queue.length;
}

bool line_playing(const struct line *line)
{
	return has_queued_sound(line) || *line->dialler.waiting || line->dialler.pause;
}

static void empty_queue(struct line *line)
{
	sound_free(&line->queue);
	line->played = 0;
}

static void take_up(struct line *line, enum activity activity)
{
	empty_queue(line);
	*line->dialler.waiting = '\0';
	line->activity = activity;
	line->position = 0;
}

void line_fall_silent(struct line *line)
{
	take_up(line, SILENT);
}

void line_repeat(struct line *line, const struct sound *sound)
{
	take_up(line, sound->length ? REPEATING : SILENT);
	line->repeated = sound;
}

void line_echo(struct line *line, unsigned delay_ms)
{
	take_up(line, ECHOING);
	memset(line->echo, 0, sizeof(line->echo));
	line->echo_out = 0;
	line->echo_in = delay_ms * SOUND_SAMPLES_PER_MS;
}

void line_read_back(struct line *line, const char *voice)
{
	take_up(line, READING_BACK);
	line->voice = voice;
	line->unread = 0;
}

void line_check_continuity(struct line *line, void (*returned)(void *owner), void *owner)
{
	take_up(line, CHECKING);
	line->check = (struct check){ .returned = returned, .owner = owner };
}

static void read_back_if_due(struct line *line)
{
	const char *digits = line->digits + line->digit_count - line->unread;
	size_t pause_ms = strchr(digits, '#') ? READ_BACK_AFTER_POUND_MS : READ_BACK_AFTER_PAUSE_MS;
	struct fault fault;

	if (!line->unread || line->since_digit < pause_ms * SOUND_SAMPLES_PER_MS)
		return;
	line->unread = 0;
	if ((line->voice ? sound_add_spoken_digits(&line->queue, digits, line->voice, &fault)
			 : line_dial(line, digits, &fault)) < 0)
		log_limited(line->subject, "cannot read the digits back: %s", fault.text);
}

static bool block_is_check_tone(const struct check *check)
{
	const double *sums = check->phases;
	double amplitude = 2 * hypot(sums[0] - sums[2], sums[1] - sums[3]) / CHECK_BLOCK;
	double tone_energy = amplitude * amplitude / 2 * CHECK_BLOCK;

	return amplitude >= CHECK_LEAST_AMPLITUDE && tone_energy >= CHECK_LEAST_PURITY * check->energy;
}

static void listen_for_check_tone(struct line *line, int16_t sample)
{
	struct check *check = &line->check;

	check->phases[check->filled % ARRAY_SIZE(check->phases)] += sample;
	check->energy += (double)sample * sample;
	if (++check->filled < CHECK_BLOCK)
		return;
	*check = (struct check){ check->returned, check->owner,
				 .good_blocks = block_is_check_tone(check) ? check->good_blocks + 1 : 0 };
	if (check->good_blocks == CHECK_BLOCKS_NEEDED) {
		line_fall_silent(line);
		check->returned(check->owner);
	}
}

void line_hear(struct line *line, const int16_t *samples, size_t count)
{
	if (line->recording)
		sf_write_short(line->recording, samples, (sf_count_t)count);
	line->since_digit += count;
	dtmf_rx(line->receiver, samples, (int)count);
	if (line->activity == READING_BACK)
		read_back_if_due(line);
	for (size_t i = 0; i < count; i++) {
		if (line->activity == CHECKING)
			listen_for_check_tone(line, samples[i]);
		else if (line->activity == ECHOING && line->echo_in - line->echo_out < ECHO_SIZE)
			line->echo[line->echo_in++ % ECHO_SIZE] = samples[i];
	}
}

static int16_t next_of_activity(struct line *line)
{
	switch (line->activity) {
	case REPEATING:
		return line->repeated->samples[line->position++ % line->repeated->length];
	case CHECKING:
		return check_tone[line->position++ % ARRAY_SIZE(check_tone)];
	case ECHOING:
		return line->echo_out < line->echo_in ? line->echo[line->echo_out++ % ECHO_SIZE] : 0;
	default:
		return 0;
	}
}

static void run_dialler(struct dialler *dialler, size_t elapsed)
{
	dialler->pause -= MIN(dialler->pause, elapsed);
	if (dialler->pause || !*dialler->waiting)
		return;
	dialler->signal(dialler->owner, *dialler->waiting, SOUND_DIGIT_MS);
	dialler->pause = (SOUND_DIGIT_MS + SOUND_DIGIT_PAUSE_MS) * SOUND_SAMPLES_PER_MS;
	memmove(dialler->waiting, dialler->waiting + 1, strlen(dialler->waiting));
}

void line_speak(struct line *line, int16_t *samples, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		samples[i] = next_of_activity(line);
		if (has_queued_sound(line))
			samples[i] = line->queue.samples[line->played++];
	}
	if (!has_queued_sound(line)) {
		empty_queue(line);
		run_dialler(&line->dialler, count);
	}
}
