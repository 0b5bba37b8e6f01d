/* Resets, blocking and queries of circuits (Q.764 §2.8 and §2.9.3). */
#pragma once

#include "tools/cssim/trunk.h"

/* Each sends single or group messages as needed, and repeats them until they are acknowledged. */
int supervision_reset(struct circuit_group group);
int supervision_block(struct circuit_group group);
int supervision_unblock(struct circuit_group group);

/* Handles a message that concerns the circuit itself. Returns false for any other. */
bool supervision_receive(struct circuit *circuit, enum isup_type type, const struct isup_fields *fields);

/* Gives up the messages that are being repeated. */
void supervision_stop(struct trunk *trunk);
