/* Between the BAT elements (bat.c) and their transport (bat_transport.c). */
#pragma once

#include "common/ss7/bat.h"

/* Sets `present` unless all is to be discarded. Fails with -EINVAL if the data is not a series of elements. */
int bat_read_elements(struct bat *bat, struct slice data, struct bat_objection *objection);
void bat_write_elements(const struct bat *bat, struct writer *writer);
