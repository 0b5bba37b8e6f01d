/* Reads announcements from sound files of any format, rate and count of channels that libsndfile reads. */
#pragma once

#include "immgw/dsp/sound_content.h"

#define SOUND_FILE_SECONDS_MAX 300

/* Looks only at the file's header. */
int sound_file_check(const char *path, struct fault *fault);

/* Fills both recordings. Even after a failure, the sound owns what they hold. */
int sound_file_load(const char *path, struct sound *sound, struct fault *fault);
