/* What immgw shows over HTTP. */
#pragma once

#include "common/base/http.h"

extern const struct monitor immgw_monitor;
