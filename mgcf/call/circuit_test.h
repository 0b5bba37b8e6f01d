/* The bearer of a continuity test that belongs to no call: a context with the circuit alone. */
#pragma once

#include "mgcf/call/call.h"

/* For cs_handler; `owner` is the call control. */
void circuit_test_change(void *owner, struct cs_circuit *circuit, enum cs_test kind);

void circuit_test_end_all(struct call_control *control);
