/* What the commands of h248tool share. */
#pragma once

#include "common/h248/codec.h"

/* Room for the long text of any message that can be decoded. */
#define TOOL_MAX_TEXT (64 * H248_MAX_MESSAGE)

enum exit_status { EXIT_DONE, EXIT_FAILED, EXIT_USAGE };

/* Both count from 1. */
struct place {
	unsigned line;
	unsigned column;
};

enum exit_status convert_main(int argc, char **argv);
enum exit_status mgc_main(int argc, char **argv);

enum exit_status tool_help(void);
enum exit_status tool_usage(const char *complaint); /* which may be NULL */
int tool_parse_encoding(const char *name, enum h248_encoding *encoding, struct fault *fault);
struct place tool_place(struct slice text, size_t position);
