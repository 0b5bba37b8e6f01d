/* Simple segmentation (Q.764 §2.1.12): a message that is too long for MTP goes as itself and one SGM. Pure. */
#pragma once

#include "common/ss7/isup.h"

/* Whether the message says that an SGM follows. */
bool isup_is_segmented(const struct isup_message *message);

/* Takes that announcement back. */
void isup_clear_segmented(struct isup_message *message);

/*
 * If the message does not fit ISUP_MTP_MAX, moves to `second` the parameters that may go there, and returns true.
 * Either part may still be too long.
 */
bool isup_segment(struct isup_message *message, struct isup_message *second);

/* Adds the parameters of an SGM to the message that announced it, as far as they fit. */
void isup_reassemble(struct isup_message *message, const struct isup_message *second);
