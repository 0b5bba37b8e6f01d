/*
 * Times our H.248 codecs for h248.py. Each line of standard input is a job:
 *   ENCODING MILLISECONDS MESSAGE...     with each message in hexadecimal
 * It decodes and encodes them all, over and over, and prints the passes that it made and their CPU time in ns.
 */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "common/h248/codec.h"
#include "common/h248/text/characters.h"

#define MESSAGES_MAX 256
#define PASSES_AT_ONCE 100
#define NS_PER_MS 1000000U

struct job {
	enum h248_encoding encoding;
	uint64_t milliseconds;
	struct slice messages[MESSAGES_MAX];
	size_t count;
	uint8_t octets[H248_MAX_MESSAGE];
};

static uint64_t cpu_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
	return (uint64_t)now.tv_sec * 1000 * NS_PER_MS + (uint64_t)now.tv_nsec;
}

static bool read_job(struct job *job, struct slice line)
{
	struct writer octets = writer_of(job->octets, sizeof(job->octets));
	struct slice encoding = slice_split(&line, ' ');

	for (job->encoding = H248_TEXT; !slice_is(encoding, h248_encoding_names[job->encoding]); job->encoding++)
		if (job->encoding == H248_BINARY)
			return false;
	if (slice_to_unsigned(slice_split(&line, ' '), UINT32_MAX, &job->milliseconds) < 0)
		return false;
	for (job->count = 0; line.length && job->count < MESSAGES_MAX; job->count++) {
		size_t start = octets.length;

		if (!h248_read_hex_octets(slice_split(&line, ' '), &octets))
			return false;
		job->messages[job->count] = slice_of(&job->octets[start], octets.length - start);
	}
	return !line.length && !octets.failed;
}

/* As an association does it: a new tree for each message, freed afterwards. */
static bool transcode(struct slice bytes, enum h248_encoding encoding, struct writer *writer)
{
	struct h248_message message = { 0 };
	bool done = h248_decode(&message, bytes, NULL) == 0 && h248_encode(&message, encoding, writer, NULL) == 0;

	h248_message_free(&message);
	return done;
}

/* With `compare`, each message must come out as it went in. */
static bool pass(const struct job *job, bool compare)
{
	static uint8_t buffer[H248_MAX_MESSAGE];

	for (size_t i = 0; i < job->count; i++) {
		struct writer writer = writer_of(buffer, sizeof(buffer));

		if (!transcode(job->messages[i], job->encoding, &writer) ||
		    (compare && !slice_equal(writer_written(&writer), job->messages[i])))
			return false;
	}
	return true;
}

static void measure(const struct job *job)
{
	uint64_t start = cpu_ns(), spent;
	unsigned long passes = 0;

	do {
		for (int i = 0; i < PASSES_AT_ONCE; i++)
			passes += pass(job, false);
		spent = cpu_ns() - start;
	} while (spent < job->milliseconds * NS_PER_MS);
	printf("%lu %llu\n", passes, (unsigned long long)spent);
}

int main(void)
{
	static struct job job;
	char *line = NULL;
	size_t size = 0;

	while (getline(&line, &size, stdin) > 0) {
		if (!read_job(&job, slice_trim(slice_of_string(line))))
			puts("error: the job cannot be read");
		else if (!pass(&job, true))
			puts("error: a message does not come out as it went in");
		else
			measure(&job);
		fflush(stdout);
	}
	free(line);
	return EXIT_SUCCESS;
}
