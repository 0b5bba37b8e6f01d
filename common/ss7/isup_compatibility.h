/* What an end node does with messages and parameters that it does not know (Q.764 §2.9.5). Pure. */
#pragma once

#include "common/ss7/isup_fields.h"

/* The graver outcome has the higher value. */
enum isup_verdict { ISUP_ACCEPT, ISUP_DISCARD_MESSAGE, ISUP_RELEASE_CALL };

/*
 * Follows the sender's instructions, and takes out of the message the parameters that are to be discarded. With
 * `can_pass_on`, those that may be passed on stay. `report` is present if the sender must be told: it is the cause
 * for the REL, or else for a CFN (or for the RLC that answers a REL). Its location is left to the caller.
 */
enum isup_verdict isup_check_compatibility(struct isup_message *message, bool can_pass_on, struct isup_cause *report);

/*
 * Tells exchanges of the 1988 and 1992 editions to pass on, or else drop in silence, the later parameters that
 * isup_fields_write() knows. Instructions that the message has already are kept.
 */
void isup_add_compatibility(struct isup_message *message);
