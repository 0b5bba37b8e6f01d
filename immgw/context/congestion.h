/* From the media engine's load to the share of new calls that controllers should shed (H.248.10). */
#pragma once

struct congestion {
	unsigned threshold; /* per cent */
	unsigned average;
	unsigned reduction; /* the share of new calls, in per cent, that controllers are asked to shed */
};

/*
 * Takes one measurement, and returns the reduction in per cent. It grows in steps of ten, from none at the threshold
 * to all at full load. One high measurement alone causes none, and a load that hovers does not make it flap.
 */
unsigned congestion_update(struct congestion *congestion, unsigned load_percent);
