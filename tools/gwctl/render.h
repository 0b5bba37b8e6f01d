/* Shows a JSON answer to a person. */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <stdio.h>

/* An array of objects becomes a table, and an object a list of names and values. Control characters are escaped. */
void render(json_t *value, FILE *out);
