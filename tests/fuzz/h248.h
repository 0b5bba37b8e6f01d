/* What the H.248 targets share. */
#pragma once

#include "common/h248/codec.h"
#include "tests/fuzz/fuzz.h"

/* Messages from the whole grammar, as our encoder writes them. */
void fuzz_h248_seeds(enum h248_encoding encoding);

/* Every token of Annex B, and every name in the package tables. */
void fuzz_h248_words(void);

/* Decodes a message, and checks what must hold of the fault or of the tree. */
void fuzz_h248_message(struct slice input);
