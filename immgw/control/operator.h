/* The gwctl commands that show the controllers and their contexts, and take things out of service and back. */
#pragma once

#include "common/base/control.h"

/* Their owner is the `struct controllers`. */
extern const struct control_command operator_commands[];
