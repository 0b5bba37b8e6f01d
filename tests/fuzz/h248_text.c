/* Fuzzes the H.248 text codec. */
#include "tests/fuzz/h248.h"

static void make_seeds(void)
{
	fuzz_h248_seeds(H248_TEXT);
	fuzz_h248_seeds(H248_COMPACT);
	fuzz_h248_words();
}

static void run(struct slice input)
{
	if (h248_detect_encoding(input) != H248_BINARY)
		fuzz_h248_message(input);
}

const struct fuzz_target fuzz_target = { .max_length = 2048, .make_seeds = make_seeds, .run = run };
