/* Writes the files that a target's configuration names. */
#include "tests/fuzz/files.h"

#include <limits.h>
#include <sndfile.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/fuzz/fuzz.h"

#define SOUND_SAMPLES 320

/* A new file each time, since some file systems flush to the disk when one is overwritten. */
static const char *make_way(char path[PATH_MAX], const char *name)
{
	mkdir(FUZZ_FILES, S_IRWXU);
	snprintf(path, PATH_MAX, FUZZ_FILES "/%s", name);
	unlink(path);
	return path;
}

void fuzz_write_file(const char *name, struct slice content)
{
	char path[PATH_MAX];
	FILE *file = fopen(make_way(path, name), "w");

	REQUIRE(file && (!content.length || fwrite(content.data, content.length, 1, file) == 1) && fclose(file) == 0);
}

void fuzz_write_sound(const char *name)
{
	SF_INFO format = { .samplerate = 8000, .channels = 1, .format = SF_FORMAT_WAV | SF_FORMAT_PCM_16 };
	short samples[SOUND_SAMPLES];
	char path[PATH_MAX];
	SNDFILE *file = sf_open(make_way(path, name), SFM_WRITE, &format);

	for (int i = 0; i < SOUND_SAMPLES; i++)
		samples[i] = (short)(i % 16 * 500);
	REQUIRE(file && sf_write_short(file, samples, SOUND_SAMPLES) == SOUND_SAMPLES && sf_close(file) == 0);
}
