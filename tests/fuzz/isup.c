/* Fuzzes the ISUP codec, with typed fields, compatibility and segmentation. */
#include "tests/fuzz/ss7.h"

static void seed(struct isup_message *message)
{
	fuzz_ss7_seed(message, ISUP_FORM_CIRCUIT);
}

static void make_seeds(void)
{
	fuzz_ss7_examples(seed);
}

static void run(struct slice input)
{
	struct isup_message message;
	struct fault fault;

	if (isup_decode(&message, ISUP_FORM_CIRCUIT, input, &fault) < 0)
		REQUIRE(fault.code == CAUSE_PROTOCOL_ERROR);
	else
		fuzz_ss7_message(&message, ISUP_FORM_CIRCUIT);
}

const struct fuzz_target fuzz_target = { .max_length = ISUP_ENCODED_MAX + 64, .make_seeds = make_seeds, .run = run };
