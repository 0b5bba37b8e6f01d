/* Lets a test state, as one line of text, all that the code under test has done since the last such statement. */
#pragma once

#include "common/base/cursor.h"
#include "tests/unit/unit.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

struct transcript {
	char text[4096];
	struct writer writer;
};

/* Begins an entry, and returns where to write it. */
static inline struct writer *transcript_entry(struct transcript *transcript)
{
	if (transcript->writer.length)
		writer_string(&transcript->writer, ", ");
	else
		transcript->writer = writer_of(transcript->text, sizeof(transcript->text));
	return &transcript->writer;
}

/* The entries so far, which are then forgotten. */
static inline const char *transcript_take(struct transcript *transcript)
{
	const char *text = transcript->writer.length ? writer_text(&transcript->writer) : "";

	transcript->writer.length = 0;
	return text;
}

/* Reads pairs of hexadecimal digits, with any spaces between them. The result lasts until the next call. */
static inline struct slice octets_of(const char *text)
{
	static uint8_t buffer[1024];
	struct writer writer = writer_of(buffer, sizeof(buffer));

	for (text += strspn(text, " "); isxdigit((unsigned char)*text); text += 2 + strspn(text + 2, " "))
		writer_u8(&writer, (uint8_t)strtoul((char[]){ text[0], text[1], '\0' }, NULL, 16));
	return writer_written(&writer);
}

static inline void assert_octets(struct slice actual, struct slice expected)
{
	if (slice_equal(actual, expected))
		return;
	for (size_t i = 0; i < actual.length; i++)
		print_error("%02x", actual.data[i]);
	fail_msg(" is not what was expected");
}
