/* Draws the events of `trace` as a ladder diagram. */
#pragma once

#include <jansson.h>
#include <stdio.h>

void ladder_write_heading(FILE *out);
void ladder_write_event(const json_t *event, FILE *out);
