/* Nearness is the Levenshtein distance, in any letter case. */
#include "common/base/nearest.h"

#include "common/base/macros.h"

#include <ctype.h>
#include <stdbool.h>
#include <string.h>

#define COMPARED_MAX 64

static size_t distance(const char *a, const char *b)
{
	size_t a_length = strnlen(a, COMPARED_MAX), b_length = strnlen(b, COMPARED_MAX);
	size_t row[COMPARED_MAX + 1];

	for (size_t j = 0; j <= COMPARED_MAX; j++)
		row[j] = j;
	for (size_t i = 0; i < a_length; i++) {
		size_t diagonal = row[0]++;

		for (size_t j = 0; j < b_length; j++) {
			size_t replaced = diagonal + (tolower((unsigned char)a[i]) != tolower((unsigned char)b[j]));

			diagonal = row[j + 1];
			row[j + 1] = MIN(replaced, MIN(row[j], row[j + 1]) + 1);
		}
	}
	return row[b_length];
}

void nearest_offer(struct nearest *nearest, const char *candidate)
{
	/* One word inside the other, as in "port" for "local_udp_port", is a good sign whatever the lengths. */
	bool related = strcasestr(candidate, nearest->wrong) || strcasestr(nearest->wrong, candidate);
	size_t found = distance(nearest->wrong, candidate) * (related ? 1 : 3);

	if (!nearest->best || found < nearest->distance) {
		nearest->best = candidate;
		nearest->distance = found;
	}
}
