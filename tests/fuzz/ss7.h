/* What the ISUP and BICC targets share. */
#pragma once

#include "common/ss7/isup_fields.h"
#include "tests/fuzz/fuzz.h"

/* Calls `use` with a message of each type: with its mandatory parameters alone, and with all that we can write. */
void fuzz_ss7_examples(void (*use)(struct isup_message *message));

void fuzz_ss7_seed(const struct isup_message *message, enum isup_form form);

/* Checks what must hold of any message that was decoded. */
void fuzz_ss7_message(const struct isup_message *message, enum isup_form form);
