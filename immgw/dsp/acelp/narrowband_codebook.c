/*
 * opencore-amrnb's search of the algebraic codebook: what every mode prepares for it, and the search itself for the
 * ten pulses of 12.2 kbit/s.
 */
#include "immgw/dsp/acelp/criterion.h"

#include <string.h>

#define SUBFRAME 40
#define ROW_VECTORS (SUBFRAME / VECTOR_SUMS)

/* Place n is on track n % TRACKS, so a track fills one register. */
#define TRACKS 5
#define PULSES 10

/* The response is scaled to 0.99 of the greatest energy that fits. */
#define NEARLY_ONE 32440

int32_t Inv_sqrt(int32_t value, int *overflow);

AVX2 static bool filter_target(const int16_t *response, const int16_t *target, int16_t *correlation, int margin)
{
	int32_t sums[SUBFRAME];

	vector_convolve_backwards(response, target, sums, SUBFRAME);
	for (int n = 0; n < SUBFRAME; n += VECTOR_SUMS)
		vector_store(&sums[n], _mm256_slli_epi32(vector_load(&sums[n]), 1));

	int64_t total = TRACKS + vector_track_peaks(sums, SUBFRAME, TRACKS, 1);

	if (total > INT32_MAX / 2 || margin < 1)
		return false;
	vector_normalise(sums, acelp_headroom((int32_t)total) - margin, correlation, SUBFRAME);
	return true;
}

ACELP_ATTEMPT(cor_h_x, (int16_t * response, int16_t *target, int16_t *correlation, int16_t margin, int *overflow),
	      (response, target, correlation, margin, overflow), filter_target(response, target, correlation, margin))

/* The response, scaled and last sample first, with a sum's room for each sample. */
AVX2 static void scale_response(const int16_t *response, int32_t *backwards, int *overflow)
{
	int32_t energy = (int32_t)(2 * ((uint32_t)vector_dot(response, response, SUBFRAME) + 1));
	int32_t inverse = energy < 0 ? 0 : Inv_sqrt(energy / 2, overflow);
	__m256i factor = _mm256_set1_epi32(inverse < 0xffffff ? (inverse >> 9) * NEARLY_ONE >> 15 : NEARLY_ONE);

	for (int n = 0; n < SUBFRAME; n += VECTOR_SUMS) {
		__m256i samples = vector_widen(&response[SUBFRAME - VECTOR_SUMS - n]);

		samples = energy < 0 ? _mm256_srai_epi32(samples, 1)
				     : vector_round(_mm256_madd_epi16(samples, factor), 6);
		samples = _mm256_and_si256(samples, _mm256_set1_epi32(UINT16_MAX));
		vector_store(&backwards[n],
			     _mm256_permutevar8x32_epi32(samples, _mm256_setr_epi32(7, 6, 5, 4, 3, 2, 1, 0)));
	}
}

/*
 * matrix[i][j] is the correlation of the responses to pulses at i and j, with their signs. It is that of i + 1 and
 * j + 1 and one product more, so each row is the row below it moved left, plus a multiple of the response.
 */
AVX2 static bool correlate_responses(const int16_t *response, const int16_t *signs, int16_t (*matrix)[SUBFRAME],
				     int *overflow)
{
	const __m256i one_left = _mm256_setr_epi32(1, 2, 3, 4, 5, 6, 7, 0);
	int32_t backwards[SUBFRAME];
	__m256i row[ROW_VECTORS + 1] = { 0 }, sign_products[2][ROW_VECTORS];
	uint32_t diagonal = 0;

	scale_response(response, backwards, overflow);
	for (int v = 0; v < ROW_VECTORS; v++)
		for (int negative = 0; negative < 2; negative++)
			sign_products[negative][v] =
				vector_fraction(vector_widen(&signs[v * VECTOR_SUMS]),
						_mm256_set1_epi32(negative ? -INT16_MAX : INT16_MAX));
	for (int i = SUBFRAME - 1; i >= 0; i--) {
		__m256i factor = _mm256_set1_epi32(backwards[i]);

#pragma GCC unroll 5
		for (int v = 0; v < ROW_VECTORS; v++) {
			row[v] = _mm256_permutevar8x32_epi32(_mm256_blend_epi32(row[v], row[v + 1], 1), one_left);
			row[v] = _mm256_add_epi32(row[v],
						  _mm256_madd_epi16(vector_load(&backwards[v * VECTOR_SUMS]), factor));
			vector_store_samples(&matrix[i][v * VECTOR_SUMS],
					     vector_fraction(vector_round(row[v], 15), sign_products[signs[i] < 0][v]));
		}
		diagonal += (uint32_t)((int16_t)backwards[i] * (int16_t)backwards[i]);
		matrix[i][i] = (int16_t)((diagonal + (1 << 14)) >> 15);
	}
	return true;
}

ACELP_ATTEMPT(cor_h, (int16_t * response, int16_t *signs, int16_t (*matrix)[SUBFRAME], int *overflow),
	      (response, signs, matrix, overflow), correlate_responses(response, signs, matrix, overflow))

/* Shuffles that take the places of one track out of the five parts of a row. */
struct track_picker {
	__m128i parts[ROW_VECTORS];
};

struct search {
	const int16_t *correlation;
	int16_t (*matrix)[SUBFRAME];
	struct track_picker pickers[TRACKS];
	__m256i track_correlations[TRACKS], track_energies[TRACKS];
};

struct candidate {
	int16_t places[PULSES];
	struct criterion criterion;
};

/* For each pair of pulses after the first: energies are scaled down as pulses are added, so that they keep fitting. */
static const struct stage {
	int weight;  /* the left shift of a correlation between two pulses */
	int dropped; /* the low bits that the second pulse's part loses */
} stages[] = { { 13, 2 }, { 12, 2 }, { 11, 3 }, { 10, 3 } };

AVX2 static inline __m256i pick_track(const struct track_picker *picker, const int16_t *row)
{
	__m128i picked = _mm_setzero_si128();

#pragma GCC unroll 5
	for (int v = 0; v < ROW_VECTORS; v++)
		picked = _mm_or_si128(picked, _mm_shuffle_epi8(_mm_loadu_si128((const void *)&row[v * VECTOR_SUMS]),
							       picker->parts[v]));
	return _mm256_cvtepi16_epi32(picked);
}

AVX2 static void prepare_search(struct search *search)
{
	const __m128i first_track = _mm_setr_epi8(0, 1, 10, 11, 20, 21, 30, 31, 40, 41, 50, 51, 60, 61, 70, 71);
	int16_t energies[SUBFRAME];

	for (int n = 0; n < SUBFRAME; n++)
		energies[n] = search->matrix[n][n];
	for (int track = 0; track < TRACKS; track++) {
		struct track_picker *picker = &search->pickers[track];

		/* An octet that is in another part gets an index with the top bit set, which picks nothing. */
		for (int v = 0; v < ROW_VECTORS; v++)
			picker->parts[v] =
				_mm_adds_epu8(_mm_add_epi8(first_track, _mm_set1_epi8((char)(2 * track - 16 * v))),
					      _mm_set1_epi8(0x70));
		search->track_correlations[track] = pick_track(picker, search->correlation);
		search->track_energies[track] = pick_track(picker, energies);
	}
}

/* For each place of a track, the sum of its correlations with the first `count` pulses. */
AVX2 static inline __m256i overlap_with(const struct search *search, const int16_t *places, int count, int track)
{
	__m256i sums = _mm256_setzero_si256();

	for (int pulse = 0; pulse < count; pulse++)
		sums = _mm256_add_epi32(sums, pick_track(&search->pickers[track], search->matrix[places[pulse]]));
	return sums;
}

/* Adds the best two pulses on two tracks to `count` whose energy is given, in this stage's scale. */
AVX2 static bool add_pair(const struct search *search, struct candidate *candidate, int count, int32_t energy,
			  int track_x, int track_y)
{
	const struct stage *stage = &stages[count / 2 - 1];
	__m256i of_x = _mm256_add_epi32(_mm256_slli_epi32(overlap_with(search, candidate->places, count, track_x), 1),
					search->track_energies[track_x]);
	__m256i of_y = _mm256_add_epi32(overlap_with(search, candidate->places, count, track_y),
					_mm256_srai_epi32(search->track_energies[track_y], 1));
	__m256i correlation_y = _mm256_add_epi32(search->track_correlations[track_y],
						 _mm256_set1_epi32(candidate->criterion.correlation));
	int32_t energy_x[VECTOR_SUMS];
	struct criteria criteria;

	vector_store(energy_x, _mm256_add_epi32(_mm256_slli_epi32(of_x, stage->weight - 1), _mm256_set1_epi32(energy)));
	of_y = _mm256_slli_epi32(vector_truncate(vector_round(of_y, stage->dropped)), stage->weight + stage->dropped);
	criteria_clear(&criteria);
	for (int x = 0; x < VECTOR_SUMS; x++) {
		int place = track_x + TRACKS * x;
		__m256i between = pick_track(&search->pickers[track_y], search->matrix[place]);

		criteria_add(&criteria, _mm256_add_epi32(correlation_y, _mm256_set1_epi32(search->correlation[place])),
			     _mm256_add_epi32(_mm256_add_epi32(of_y, _mm256_set1_epi32(energy_x[x])),
					      _mm256_slli_epi32(between, stage->weight)));
	}

	int best = criteria_best(&criteria, &candidate->criterion);

	candidate->places[count] = (int16_t)(track_x + TRACKS * (best / VECTOR_SUMS));
	candidate->places[count + 1] = (int16_t)(track_y + TRACKS * (best % VECTOR_SUMS));
	return best >= 0;
}

/* The first two pulses are at the peaks of their tracks, and the others are added pair by pair. */
AVX2 static bool place_pulses(const struct search *search, const int16_t *tracks, const int16_t *peaks,
			      struct candidate *candidate)
{
	int16_t first = peaks[tracks[0]], second = peaks[tracks[1]];
	int32_t energy =
		search->matrix[first][first] + search->matrix[second][second] + 2 * search->matrix[first][second];

	*candidate = (struct candidate){
		.places = { first, second },
		.criterion.correlation = (int16_t)(search->correlation[first] + search->correlation[second]),
	};
	energy *= 1 << 12;
	for (int count = 2; count < PULSES; count += 2) {
		if (!add_pair(search, candidate, count, energy + (1 << 15), tracks[count], tracks[count + 1]))
			return false;
		energy = candidate->criterion.energy << 15;
	}
	return true;
}

/* `order` has the track of each pulse. All but the first are turned by one for each further try. */
AVX2 static bool search_ten_pulses(const int16_t *correlation, int16_t (*matrix)[SUBFRAME], const int16_t *order,
				   const int16_t *peaks, int16_t *places)
{
	struct search search;
	struct candidate best = { .criterion = CRITERION_NONE }, candidate;
	int16_t tracks[PULSES] = { order[0] };

	search.correlation = correlation;
	search.matrix = matrix;
	prepare_search(&search);
	for (int turn = 0; turn < TRACKS - 1; turn++) {
		for (int pulse = 1; pulse < PULSES; pulse++)
			tracks[pulse] = order[1 + (pulse - 1 + turn) % (PULSES - 1)];
		if (!place_pulses(&search, tracks, peaks, &candidate))
			return false;
		if (criterion_beats(candidate.criterion, best.criterion))
			best = candidate;
	}
	memcpy(places, best.places, sizeof(best.places));
	return true;
}

ACELP_ATTEMPT(search_10and8i40,
	      (int16_t pulses, int16_t step, int16_t tracks, int16_t *correlation, int16_t (*matrix)[SUBFRAME],
	       int16_t *order, int16_t *peaks, int16_t *places, int *overflow),
	      (pulses, step, tracks, correlation, matrix, order, peaks, places, overflow),
	      pulses == PULSES && search_ten_pulses(correlation, matrix, order, peaks, places))
