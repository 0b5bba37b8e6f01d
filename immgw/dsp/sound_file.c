/* Sound files, mixed down to one channel and resampled to both of our rates. */
#include "immgw/dsp/sound_file.h"

#include <errno.h>
#include <math.h>
#include <sndfile.h>
#include <speex/speex_resampler.h>
#include <stdlib.h>
#include <sys/stat.h>

#define RATE_MIN 1000
#define RATE_MAX 384000

/* Loading is rare, so the filter can be a long one. */
#define RESAMPLER_QUALITY 7

/* Holds at least four samples of each channel, as libsndfile allows 1024 channels. */
#define CHUNK 4096
#define FULL_SCALE 32768.0F

static int check_content(const char *path, const SF_INFO *info, struct fault *fault)
{
	if (info->samplerate < RATE_MIN || info->samplerate > RATE_MAX)
		return fault_set(fault, 0, "%s has %d samples a second; expected from %d to %d", path, info->samplerate,
				 RATE_MIN, RATE_MAX);
	if (info->frames < info->samplerate / 1000 * AUDIO_FRAME_MS)
		return fault_set(fault, 0, "%s holds less than %d ms of sound", path, AUDIO_FRAME_MS);
	if (info->frames > (sf_count_t)info->samplerate * SOUND_FILE_SECONDS_MAX)
		return fault_set(fault, 0, "%s lasts longer than %d seconds", path, SOUND_FILE_SECONDS_MAX);
	return 0;
}

static SNDFILE *open_file(const char *path, SF_INFO *info, struct fault *fault)
{
	struct stat status;

	*info = (SF_INFO){ 0 };
	if (stat(path, &status) < 0) {
		fault_set_errno(fault, errno, "cannot read %s", path);
		return NULL;
	}
	/* Opening a pipe would wait for ever. */
	if (!S_ISREG(status.st_mode)) {
		fault_set(fault, 0, "%s is not a regular file", path);
		return NULL;
	}

	SNDFILE *file = sf_open(path, SFM_READ, info);

	if (!file) {
		fault_set(fault, 0, "cannot read %s as sound: %s", path, sf_strerror(NULL));
	} else if (check_content(path, info, fault) < 0) {
		sf_close(file);
		return NULL;
	}
	return file;
}

int sound_file_check(const char *path, struct fault *fault)
{
	SF_INFO info;
	SNDFILE *file = open_file(path, &info, fault);

	if (!file)
		return -EINVAL;
	sf_close(file);
	return 0;
}

/* Reads up to `info->frames` samples, and returns how many. */
static size_t read_mono(SNDFILE *file, const SF_INFO *info, int16_t *samples)
{
	float chunk[CHUNK];
	sf_count_t done = 0, count;

	while ((count = sf_readf_float(file, chunk, MIN(CHUNK / info->channels, info->frames - done))) > 0) {
		for (sf_count_t i = 0; i < count; i++) {
			float sum = 0;

			for (int channel = 0; channel < info->channels; channel++)
				sum += chunk[i * info->channels + channel];
			samples[done++] = audio_round(isnan(sum) ? 0 : sum * FULL_SCALE / (float)info->channels);
		}
	}
	return (size_t)done;
}

static int resample(const struct recording *from, unsigned from_rate, struct recording *to, unsigned to_rate)
{
	to->count = (size_t)((uint64_t)from->count * to_rate / from_rate);
	to->samples = to->count ? calloc(to->count, sizeof(*to->samples)) : NULL;
	if (!to->samples)
		return -ENOMEM;
	if (from_rate == to_rate) {
		memcpy(to->samples, from->samples, to->count * sizeof(*to->samples));
		return 0;
	}

	SpeexResamplerState *resampler = speex_resampler_init(1, from_rate, to_rate, RESAMPLER_QUALITY, NULL);

	if (!resampler)
		return -ENOMEM;

	spx_uint32_t taken = (spx_uint32_t)from->count, made = (spx_uint32_t)to->count;

	speex_resampler_skip_zeros(resampler);
	speex_resampler_process_int(resampler, 0, from->samples, &taken, to->samples, &made);

	/* No input stands for silence, which pushes the end out of the filter. */
	spx_uint32_t silence = (spx_uint32_t)speex_resampler_get_input_latency(resampler);
	spx_uint32_t rest = (spx_uint32_t)to->count - made;

	speex_resampler_process_int(resampler, 0, NULL, &silence, to->samples + made, &rest);
	speex_resampler_destroy(resampler);
	return 0;
}

static int load(const char *path, SNDFILE *file, const SF_INFO *info, struct sound *sound, struct fault *fault)
{
	struct recording source = { .samples = calloc((size_t)info->frames, sizeof(*source.samples)) };
	unsigned rate = (unsigned)info->samplerate;
	int error = 0;

	if (!source.samples)
		return fault_set_errno(fault, ENOMEM, "cannot load %s", path);
	source.count = read_mono(file, info, source.samples);
	if (sf_error(file) || source.count < AUDIO_SAMPLES(rate, AUDIO_FRAME_MS))
		error = fault_set(fault, 0, "%s is damaged or cut short", path);
	else if (resample(&source, rate, &sound->narrowband, AUDIO_NARROWBAND) < 0 ||
		 resample(&source, rate, &sound->wideband, AUDIO_WIDEBAND) < 0)
		error = fault_set_errno(fault, ENOMEM, "cannot load %s", path);
	free(source.samples);
	return error;
}

int sound_file_load(const char *path, struct sound *sound, struct fault *fault)
{
	SF_INFO info;
	SNDFILE *file = open_file(path, &info, fault);

	if (!file)
		return -EINVAL;

	int error = load(path, file, &info, sound, fault);

	sf_close(file);
	return error;
}
