/* The scripts of h248tool mgc. docs/h248tool.md has the language. The position of a fault is an offset in the script.
 */
#pragma once

#include "tools/h248tool/controller.h"
#include "tools/h248tool/pattern.h"

/* Finds what can be known to be wrong before the script runs: unknown statements and unbalanced braces. */
int script_check(struct slice script, struct fault *fault);

/* Stops at the first statement that fails. */
int script_run(struct slice script, struct controller *controller, struct variables *variables, struct fault *fault);

/* "500ms", "2s" and so on, as in configuration files. */
int script_parse_duration(struct slice text, unsigned *ms, struct fault *fault);
