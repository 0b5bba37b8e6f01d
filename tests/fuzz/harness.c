/*
 * Joins a target to libFuzzer, which leaves options with two dashes to us:
 *   --seeds=FOLDER     writes the seeds into FOLDER and the dictionary to standard output, and exits
 *   --cpu-seconds=N    stops after that much CPU time
 *
 * libFuzzer's own limits are on the wall clock, so on a busy machine they cut a run short and report false hangs.
 */
#include "tests/fuzz/fuzz.h"

#include <ctype.h>
#include <limits.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/time.h>

#define HANG_CPU_SECONDS 10

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static const char *seed_folder;
static unsigned seed_count;
static atomic_long seconds_left = LONG_MAX;
static atomic_int seconds_on_this_input;

void fuzz_fail(const char *file, int line, const char *what)
{
	fprintf(stderr, "%s:%d: property violated: %s\n", file, line, what);
	abort();
}

static void print_escaped(FILE *out, struct slice bytes)
{
	fputc('"', out);
	for (size_t i = 0; i < bytes.length; i++)
		fprintf(out, isprint(bytes.data[i]) && !strchr("\"\\", bytes.data[i]) ? "%c" : "\\x%02x",
			bytes.data[i]);
	fputs("\"\n", out);
}

void fuzz_require_same(const char *file, int line, struct slice a, struct slice b)
{
	if (slice_equal(a, b))
		return;
	print_escaped(stderr, a);
	print_escaped(stderr, b);
	fuzz_fail(file, line, "these two are the same");
}

void fuzz_seed(struct slice input)
{
	char path[PATH_MAX];
	FILE *file;

	snprintf(path, sizeof(path), "%s/%04u", seed_folder, seed_count++);
	file = fopen(path, "w");
	REQUIRE(file && fwrite(input.data, 1, input.length, file) == input.length && fclose(file) == 0);
}

void fuzz_word(const char *word)
{
	if (word && *word)
		print_escaped(stdout, slice_of_string(word));
}

void fuzz_words(const char *words)
{
	for (struct slice rest = slice_of_string(words); rest.length;)
		print_escaped(stdout, slice_split(&rest, ' '));
}

static void on_cpu_second(int number)
{
	(void)number;
	if (++seconds_on_this_input > HANG_CPU_SECONDS)
		abort(); /* libFuzzer prints the stack, and keeps the input */
	if (--seconds_left == 0)
		raise(SIGUSR1); /* libFuzzer's graceful exit */
}

static const char *option(char **arguments, const char *prefix)
{
	for (; *arguments; arguments++) {
		if (strncmp(*arguments, prefix, strlen(prefix)) == 0)
			return *arguments + strlen(prefix);
	}
	return NULL;
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
	static const struct itimerval each_second = { .it_interval.tv_sec = 1, .it_value.tv_sec = 1 };
	const char *seconds = option(*argv, "--cpu-seconds=");

	(void)argc;
	if (fuzz_target.set_up)
		fuzz_target.set_up();
	seed_folder = option(*argv, "--seeds=");
	if (seed_folder) {
		printf("# max_len=%zu\n", fuzz_target.max_length);
		fuzz_target.make_seeds();
		exit(EXIT_SUCCESS);
	}
	if (seconds)
		seconds_left = strtol(seconds, NULL, 10);
	sigaction(SIGPROF, &(struct sigaction){ .sa_handler = on_cpu_second, .sa_flags = SA_RESTART }, NULL);
	setitimer(ITIMER_PROF, &each_second, NULL);
	return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	seconds_on_this_input = 0;
	fuzz_target.run(slice_of(data, size));
	return 0;
}
