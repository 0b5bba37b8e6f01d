/*
 * The costs of a termination's parts, each as a percentage of the yardstick. `./run bench` measures most. Without the
 * routines of dsp/acelp the yardstick is nearly twice as long, and all but AMR's are then too high, which is safe.
 */
#include "immgw/engine/cost.h"

#include "common/media/codec.h"
#include "immgw/bearer/frame.h"
#include "immgw/dsp/speech.h"

#include <stdlib.h>
#include <time.h>

#define TIMESLOT_COST 8
#define PORT_COST 20
#define SRTP_COST 80
#define ECHO_COST 150
#define FAX_COST 180

/* Decoding what comes and encoding what goes, with resampling and the detection of digits. */
static const unsigned coding_costs[MEDIA_CODEC_COUNT] = {
	[MEDIA_CODEC_PCMA] = 4,	 [MEDIA_CODEC_PCMU] = 4,     [MEDIA_CODEC_G722] = 110,
	[MEDIA_CODEC_AMR] = 145, [MEDIA_CODEC_AMR_WB] = 365,
};

#define YARDSTICK_FRAMES 15
#define YARDSTICK_MODE 7	 /* 12.2 kbit/s */
#define USUAL_YARDSTICK_NS 32000 /* stands in if there is no memory for an encoder */

static int64_t processor_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
	return now.tv_sec * 1000000000LL + now.tv_nsec;
}

static int compare_times(const void *a, const void *b)
{
	return (*(const int64_t *)a > *(const int64_t *)b) - (*(const int64_t *)a < *(const int64_t *)b);
}

unsigned cost_measure_yardstick(void)
{
	struct speech_encoder *encoder = speech_encoder_create(MEDIA_CODEC_AMR, false);
	int16_t noise[AUDIO_SAMPLES(AUDIO_NARROWBAND, AUDIO_FRAME_MS)];
	int64_t times[YARDSTICK_FRAMES];
	struct speech_frame frame;

	if (!encoder)
		return USUAL_YARDSTICK_NS;
	for (size_t i = 0; i < YARDSTICK_FRAMES; i++) {
		arc4random_buf(noise, sizeof(noise));
		for (size_t j = 0; j < ARRAY_SIZE(noise); j++)
			noise[j] /= 16; /* about as loud as speech */

		int64_t start = processor_ns();

		speech_encode(encoder, noise, ARRAY_SIZE(noise), YARDSTICK_MODE, &frame);
		times[i] = processor_ns() - start;
	}
	speech_encoder_destroy(encoder);
	qsort(times, YARDSTICK_FRAMES, sizeof(times[0]), compare_times);
	return (unsigned)times[YARDSTICK_FRAMES / 2];
}

struct workload workload_of(const struct engine_settings *settings, bool has_port)
{
	const struct media_description *description = settings->has_remote ? &settings->remote : &settings->local;
	const struct media_format *format = settings->has_up ? &settings->up.format : media_primary_format(description);

	return (struct workload){
		.format = format ? *format : (struct media_format){ .codec = MEDIA_CODEC_PCMA },
		.has_port = has_port,
		.is_secure = description->transport == MEDIA_TRANSPORT_SRTP,
		.cancels_echo = settings->echo_cancelling,
		.is_fax = description->transport == MEDIA_TRANSPORT_UDPTL,
		.is_flowing = settings->mode == ENGINE_MODE_SEND_RECEIVE || settings->mode == ENGINE_MODE_LOOPBACK,
	};
}

static bool passes(const struct media_format *from, const struct media_format *to)
{
	return from->codec == to->codec && (!codec_is_amr(to->codec) || !(amr_mode_set(from) & ~amr_mode_set(to)));
}

unsigned cost_estimate(const struct workload *members, size_t count, size_t index, unsigned yardstick_ns)
{
	const struct workload *own = &members[index];
	uint64_t percent = own->has_port ? PORT_COST : TIMESLOT_COST;

	percent += own->is_secure * SRTP_COST + own->cancels_echo * ECHO_COST + own->is_fax * FAX_COST;
	if (count != 2 || !passes(&members[1 - index].format, &own->format))
		percent += coding_costs[own->format.codec];
	if (count == 1 && own->has_port)
		percent += TIMESLOT_COST + coding_costs[MEDIA_CODEC_PCMA];

	/* Nanoseconds in each millisecond are millionths. */
	return percent * yardstick_ns / 100 / AUDIO_FRAME_MS;
}
