/* The gwctl commands about calls and routes. Their owner is the call control. */
#pragma once

#include "common/base/control.h"

extern const struct control_command call_commands[];
