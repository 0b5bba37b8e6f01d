/* What gwctl can ask of the exchange. The commands' owner is the `struct exchange`. */
#pragma once

#include "common/base/control.h"

extern const struct control_command exchange_commands[];
