/* Finds the valid word that a wrong one was most likely meant to be. */
#pragma once

#include <stddef.h>

/* Set `wrong`, offer each candidate, then read `best`, which stays NULL only if there was no candidate. */
struct nearest {
	const char *wrong;
	const char *best;
	size_t distance;
};

void nearest_offer(struct nearest *nearest, const char *candidate);
