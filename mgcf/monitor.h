/* What mgcf shows over HTTP. */
#pragma once

#include "common/base/http.h"

extern const struct monitor mgcf_monitor;
