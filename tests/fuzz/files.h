/* The files of a target, all in one folder below the working directory. */
#pragma once

#include "common/base/slice.h"

#define FUZZ_FILES "fuzz-files"

void fuzz_write_file(const char *name, struct slice content);

/* A WAV file with a moment of sound. */
void fuzz_write_sound(const char *name);
