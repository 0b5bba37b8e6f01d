/* A look into a SIP message as it was on the wire, for those who watch it and need no parser. */
#pragma once

#include "common/base/slice.h"

/* The value of the first header with that name or compact form, which may be NULL. Empty if there is none. */
struct slice sip_raw_header(struct slice message, const char *name, const char *compact);
