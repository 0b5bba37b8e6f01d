/* What a fuzz target defines, and what the harness gives it. docs/fuzzing.md says how they are run. */
#pragma once

#include "common/base/cursor.h"
#include "common/base/fault.h"

struct fuzz_target {
	size_t max_length;
	void (*set_up)(void);	  /* once, before the others; may be NULL */
	void (*make_seeds)(void); /* through fuzz_seed() and fuzz_word() */
	void (*run)(struct slice input);
};

extern const struct fuzz_target fuzz_target;

/* A property that holds for any input. */
#define REQUIRE(condition) ((condition) ? (void)0 : fuzz_fail(__FILE__, __LINE__, #condition))
#define REQUIRE_SAME(a, b) fuzz_require_same(__FILE__, __LINE__, a, b)

_Noreturn void fuzz_fail(const char *file, int line, const char *what);
void fuzz_require_same(const char *file, int line, struct slice a, struct slice b);

/* A first input for the corpus, and an entry for the mutator's dictionary. */
void fuzz_seed(struct slice input);
void fuzz_word(const char *word);
void fuzz_words(const char *words); /* with a blank between them */

/* An empty writer on a buffer that lasts until the caller returns. */
#define FUZZ_WRITER(size) writer_of(__builtin_alloca(size), size)

/* Whether `part` lies within `whole`. */
static inline bool fuzz_is_within(struct slice part, struct slice whole)
{
	return !part.length || (part.data >= whole.data && part.data + part.length <= whole.data + whole.length);
}

/* For inputs that are a series of packets, each after two octets of length. A length past the end takes the rest. */
static inline struct slice fuzz_take_packet(struct reader *reader)
{
	size_t length = reader_u16(reader);

	return reader_slice(reader, MIN(length, reader_left(reader)));
}

static inline void fuzz_put_packet(struct writer *writer, struct slice packet)
{
	writer_u16(writer, (uint16_t)packet.length);
	writer_slice(writer, packet);
}
