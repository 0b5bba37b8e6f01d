/*
 * vo-amrwbenc's search of the algebraic codebook, in every mode but 6.60. Each place is given a sign beforehand.
 * Pulses are then added two at a time, on neighbouring tracks, and that is tried from several starts.
 */
#include "common/base/macros.h"
#include "immgw/dsp/acelp/criterion.h"

#include <string.h>

/* Place n of a subframe is slot n / TRACKS of track n % TRACKS. */
#define SUBFRAME 64
#define TRACKS 4
#define SLOTS 16
#define SLOT_BITS 4
#define SLOT_VECTORS (SLOTS / VECTOR_SUMS)
#define PULSES_MAX 24

/* A mode with more bits in a frame than this is 23.85, which has time for one try only. */
#define BITS_AT_23_05 462

/* The library's, for normalising a dot product and for numbering the pulses of a track. */
int32_t voAWB_Dot_product12(const int16_t *left, const int16_t *right, int16_t count, int16_t *exponent);
void Isqrt_n(int32_t *fraction, int16_t *exponent);
int32_t quant_1p_N1(int16_t first, int16_t bits);
int32_t quant_2p_2N1(int16_t first, int16_t second, int16_t bits);
int32_t quant_3p_3N1(int16_t first, int16_t second, int16_t third, int16_t bits);
int32_t quant_4p_4N(int16_t *pulses, int16_t bits);
int32_t quant_5p_5N(int16_t *pulses, int16_t bits);
int32_t quant_6p_6N_2(int16_t *pulses, int16_t bits);

static const struct codebook {
	int bits, pulses, tries;
	int fixed;	   /* the first pulses, which are put at the peaks of their tracks */
	int target_weight; /* in the choice of signs, against the residual */
	int8_t widths[10]; /* for each further pair, how many of the likeliest slots its first pulse tries */
} codebooks[] = {
	{ 20, 4, 4, 0, 8192, { 4, 8 } },
	{ 36, 8, 4, 2, 4096, { 4, 8, 8 } },
	{ 44, 10, 4, 2, 4096, { 4, 6, 8, 8 } },
	{ 52, 12, 4, 4, 4096, { 4, 6, 8, 8 } },
	{ 64, 16, 3, 4, 3277, { 4, 4, 6, 6, 8, 8 } },
	{ 72, 18, 3, 4, 3072, { 2, 3, 4, 5, 6, 7, 8 } },
	{ 88, 24, 2, 4, 2048, { 2, 2, 3, 4, 5, 6, 7, 8, 8, 8 } },
};

struct track {
	int32_t correlations[SLOTS]; /* with the target, in the slot's sign */
	int32_t signs[SLOTS];	     /* INT16_MAX or INT16_MIN */
	int32_t energies[SLOTS];
	int16_t ranks[SLOTS];		 /* 0 for the likeliest */
	int32_t with_next[SLOTS][SLOTS]; /* the correlation of two pulses, here and on the next track */
};

struct search {
	const struct codebook *codebook;
	struct track tracks[TRACKS];
	int halved;			/* 1 if the response had to be */
	int16_t response[2 * SUBFRAME]; /* after a subframe of silence, so that it can be read with any delay */
};

struct candidate {
	int count;
	int16_t places[PULSES_MAX];
	struct criterion criterion;
	int16_t filtered[2 * SUBFRAME]; /* the response to the pulses, and a subframe of silence */
};

static int next_track(int track)
{
	return (track + 1) % TRACKS;
}

/* For each slot, the sum of taps[k] * signal[TRACKS * slot + k]. The taps are a multiple of four. */
AVX2 static inline void correlate_slots(const int16_t *taps, int tap_count, const int16_t *signal, __m256i *sums)
{
	__m256i halves[2 * SLOT_VECTORS] = { 0 };

	for (int k = 0; k < tap_count; k += TRACKS) {
		__m256i four = _mm256_broadcastq_epi64(_mm_loadl_epi64((const void *)&taps[k]));

#pragma GCC unroll 4
		for (int v = 0; v < 2 * SLOT_VECTORS; v++)
			halves[v] = _mm256_add_epi32(
				halves[v], _mm256_madd_epi16(four, vector_load(&signal[k + v * VECTOR_SAMPLES])));
	}
	for (int v = 0; v < SLOT_VECTORS; v++)
		sums[v] = _mm256_permute4x64_epi64(_mm256_hadd_epi32(halves[2 * v], halves[2 * v + 1]),
						   _MM_SHUFFLE(3, 1, 2, 0));
}

/* One over the norm of a subframe, shifted left. */
static int64_t inverse_norm(const int16_t *samples, int shift)
{
	int16_t exponent;
	int32_t value = voAWB_Dot_product12(samples, samples, SUBFRAME, &exponent);

	Isqrt_n(&value, &exponent);
	shift += exponent;
	return shift < 0 ? value >> -shift : MIN((int64_t)value << shift, INT32_MAX);
}

/* Equal values rank in the order of their slots. */
AVX2 static void rank_slots(const int16_t *likelihoods, int16_t *ranks)
{
	const __m256i slots = _mm256_setr_epi16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
	__m256i all = vector_load(likelihoods), counts = _mm256_setzero_si256();

	for (int16_t slot = 0; slot < SLOTS; slot++) {
		__m256i after = _mm256_cmpgt_epi16(slots, _mm256_set1_epi16(slot));

		counts = _mm256_sub_epi16(
			counts, _mm256_cmpgt_epi16(_mm256_set1_epi16(likelihoods[slot]), _mm256_add_epi16(all, after)));
	}
	vector_store(ranks, counts);
}

/* A mix of the residual and the filtered target says which sign a place would take, and how likely it is. */
AVX2 static bool choose_signs(struct search *search, const int16_t *correlation, const int16_t *residual)
{
	int residual_weight = (int)(MIN(inverse_norm(residual, 5) + 0x8000, INT32_MAX) >> 16);
	int weight = (int16_t)((inverse_norm(correlation, 8) + 0x8000) >> 16);
	int16_t likelihoods[TRACKS][SLOTS];
	bool regular = true;

	weight = (weight * search->codebook->target_weight + 0x4000) >> 15;
	for (int place = 0; place < SUBFRAME; place++) {
		struct track *track = &search->tracks[place % TRACKS];
		int mix = (int16_t)((residual_weight * residual[place] + weight * correlation[place]) >> 7);
		int sign = mix >> 15 | 1;

		track->signs[place / TRACKS] = mix >> 15 ^ INT16_MAX;
		track->correlations[place / TRACKS] = sign * correlation[place];
		likelihoods[place % TRACKS][place / TRACKS] = (int16_t)(sign * mix);
		regular &= mix != INT16_MIN;
	}
	for (int track = 0; track < TRACKS; track++)
		rank_slots(likelihoods[track], search->tracks[track].ranks);
	return regular;
}

AVX2 static void take_response(struct search *search, const int16_t *response)
{
	int energy = (int16_t)((uint32_t)vector_dot(response, response, SUBFRAME) >> 15);

	search->halved = search->codebook->pulses >= 12 && energy > 1024;
	for (int n = 0; n < SUBFRAME; n += VECTOR_SAMPLES) {
		vector_store(&search->response[n], _mm256_setzero_si256());
		vector_store(&search->response[SUBFRAME + n],
			     _mm256_srai_epi16(vector_load(&response[n]), search->halved));
	}
}

/* The correlation of pulses at two slots is that of the slots after them, and four products more. */
AVX2 static void correlate_tracks(struct track *track, const struct track *next, const int16_t *backwards,
				  const int16_t *next_backwards)
{
	const __m256i one_left = _mm256_setr_epi32(1, 2, 3, 4, 5, 6, 7, 0);
	__m256i row[SLOT_VECTORS + 1] = { 0 }, more[SLOT_VECTORS];

	for (int slot = SLOTS - 1; slot >= 0; slot--) {
		correlate_slots(&backwards[TRACKS * slot], TRACKS, next_backwards, more);
#pragma GCC unroll 2
		for (int v = 0; v < SLOT_VECTORS; v++) {
			__m256i signs = vector_load(&next->signs[v * VECTOR_SUMS]);

			signs ^= _mm256_set1_epi32(track->signs[slot] >> 15);
			row[v] = _mm256_permutevar8x32_epi32(_mm256_blend_epi32(row[v], row[v + 1], 1), one_left);
			row[v] = _mm256_add_epi32(row[v], more[v]);
			vector_store(&track->with_next[slot][v * VECTOR_SUMS],
				     vector_truncate(vector_fraction(vector_round(row[v], 15), signs)));
		}
	}
}

AVX2 static void correlate_responses(struct search *search)
{
	int16_t backwards[SUBFRAME + TRACKS] = { 0 };
	uint32_t energy = 0;

	for (int place = SUBFRAME - 1; place >= 0; place--) {
		int16_t sample = search->response[2 * SUBFRAME - 1 - place];

		backwards[place] = sample;
		energy += (uint32_t)(sample * sample);
		search->tracks[place % TRACKS].energies[place / TRACKS] = (int16_t)((energy + (1 << 14)) >> 15);
	}
	for (int track = 0; track < TRACKS; track++)
		correlate_tracks(&search->tracks[track], &search->tracks[next_track(track)], &backwards[track],
				 &backwards[next_track(track)]);
}

static bool is_negative(const struct search *search, int place)
{
	return search->tracks[place % TRACKS].signs[place / TRACKS] < 0;
}

AVX2 static void add_pulse(const struct search *search, struct candidate *candidate, int track, int slot)
{
	int place = track + TRACKS * slot;
	__m256i sign = _mm256_set1_epi16(is_negative(search, place) ? -1 : 1);

	candidate->places[candidate->count++] = (int16_t)place;
	for (int n = 0; n < SUBFRAME; n += VECTOR_SAMPLES) {
		__m256i delayed = _mm256_sign_epi16(vector_load(&search->response[SUBFRAME + n - place]), sign);

		vector_store(&candidate->filtered[n], _mm256_add_epi16(vector_load(&candidate->filtered[n]), delayed));
	}
}

/* A bit for each of the `count` likeliest slots. */
AVX2 static unsigned likeliest_slots(const struct track *track, int count)
{
	__m256i likely = _mm256_cmpgt_epi16(_mm256_set1_epi16((int16_t)count), vector_load(track->ranks));

	return (unsigned)_mm_movemask_epi8(
		_mm_packs_epi16(_mm256_castsi256_si128(likely), _mm256_extracti128_si256(likely, 1)));
}

/* Pulses go round the tracks, and each four begin one track on. Two that are left over are on the first two. */
static int track_of_pulse(const struct codebook *codebook, int start, int pulse)
{
	return pulse < codebook->pulses / TRACKS * TRACKS ? (start + pulse / TRACKS + pulse) % TRACKS : pulse % TRACKS;
}

AVX2 static void add_fixed_pulses(const struct search *search, struct candidate *candidate, int start)
{
	int slots[TRACKS] = { 0 }, correlation = 0, energy = 0;

	for (int pulse = 0; pulse < search->codebook->fixed; pulse++) {
		int number = track_of_pulse(search->codebook, start, pulse);
		const struct track *track = &search->tracks[number];

		slots[pulse] = __builtin_ctz(likeliest_slots(track, 1));
		add_pulse(search, candidate, number, slots[pulse]);
		correlation += track->correlations[slots[pulse]];
		energy += track->energies[slots[pulse]];
	}
	if (search->codebook->fixed == 2) {
		energy = (energy + 2 * search->tracks[start].with_next[slots[0]][slots[1]] + 4) >> 3;
	} else {
		energy = (int32_t)(2 * (uint32_t)vector_dot(candidate->filtered, candidate->filtered, SUBFRAME));
		energy = ((energy >> 3) + 0x8000) >> 16;
	}
	candidate->criterion = (struct criterion){ .correlation = (int16_t)correlation, .energy = (int16_t)energy };
}

/* What a pulse at each slot of a track would add to the candidate's energy, in the upper half of a sum. */
AVX2 static void added_energies(const struct search *search, const struct candidate *candidate, int number,
				__m256i *added)
{
	const struct track *track = &search->tracks[number];

	correlate_slots(&search->response[SUBFRAME], SUBFRAME, &candidate->filtered[number], added);
	for (int v = 0; v < SLOT_VECTORS; v++) {
		__m256i overlap =
			vector_fraction(vector_round(added[v], 14), vector_load(&track->signs[v * VECTOR_SUMS]));

		added[v] = vector_truncate(_mm256_add_epi32(overlap, vector_load(&track->energies[v * VECTOR_SUMS])));
		added[v] = _mm256_slli_epi32(added[v], 13);
	}
}

/* Adds the best two pulses, one at the `width` likeliest slots of a track and one anywhere on the next. */
AVX2 static bool add_pair(const struct search *search, struct candidate *candidate, int number, int width)
{
	const struct track *track = &search->tracks[number], *next = &search->tracks[next_track(number)];
	__m256i of_x[SLOT_VECTORS], of_y[SLOT_VECTORS];
	uint32_t energies[SLOTS];
	int tried[CRITERIA_VECTORS / SLOT_VECTORS], count = 0;
	struct criteria criteria;

	added_energies(search, candidate, number, of_x);
	added_energies(search, candidate, next_track(number), of_y);
	memcpy(energies, of_x, sizeof(energies));
	criteria_clear(&criteria);
	for (unsigned slots = likeliest_slots(track, width); slots; slots &= slots - 1) {
		int x = tried[count++] = __builtin_ctz(slots);
		__m256i correlation = _mm256_set1_epi32(candidate->criterion.correlation + track->correlations[x]);
		__m256i energy =
			_mm256_set1_epi32((int)(((uint32_t)candidate->criterion.energy << 16) + 0x8000 + energies[x]));

		for (int v = 0; v < SLOT_VECTORS; v++) {
			__m256i between = _mm256_slli_epi32(vector_load(&track->with_next[x][v * VECTOR_SUMS]), 14);

			criteria_add(&criteria,
				     _mm256_add_epi32(correlation, vector_load(&next->correlations[v * VECTOR_SUMS])),
				     _mm256_add_epi32(_mm256_add_epi32(energy, of_y[v]), between));
		}
	}

	int best = criteria_best(&criteria, &candidate->criterion);

	if (best < 0 || best >= count * SLOTS)
		return false;
	add_pulse(search, candidate, number, tried[best / SLOTS]);
	add_pulse(search, candidate, next_track(number), best % SLOTS);
	return true;
}

AVX2 static bool place_pulses(const struct search *search, struct candidate *candidate, int start)
{
	const struct codebook *codebook = search->codebook;

	memset(candidate, 0, sizeof(*candidate));
	add_fixed_pulses(search, candidate, start);
	for (int pair = 0; candidate->count < codebook->pulses; pair++)
		if (!add_pair(search, candidate, track_of_pulse(codebook, start, candidate->count),
			      codebook->widths[pair]))
			return false;
	return true;
}

/* An index for more than three pulses is too long for one word. Its lower part is TRACKS words on. */
static void write_index(int16_t *pulses, int count, int16_t *index)
{
	static const struct {
		int32_t (*number)(int16_t *pulses, int16_t bits);
		int lower_bits;
	} long_indexes[] = { [4] = { quant_4p_4N, 14 }, [5] = { quant_5p_5N, 10 }, [6] = { quant_6p_6N_2, 11 } };

	if (count > 3) {
		int32_t whole = long_indexes[count].number(pulses, SLOT_BITS);

		index[0] = (int16_t)(whole >> long_indexes[count].lower_bits);
		index[TRACKS] = (int16_t)(whole & ((1 << long_indexes[count].lower_bits) - 1));
	} else if (count == 3) {
		index[0] = (int16_t)quant_3p_3N1(pulses[0], pulses[1], pulses[2], SLOT_BITS);
	} else if (count == 2) {
		index[0] = (int16_t)quant_2p_2N1(pulses[0], pulses[1], SLOT_BITS);
	} else {
		index[0] = (int16_t)quant_1p_N1(pulses[0], SLOT_BITS);
	}
}

AVX2 static void write_outcome(const struct search *search, const struct candidate *best, int16_t *code,
			       int16_t *filtered, int16_t *indexes)
{
	int16_t pulses[TRACKS][PULSES_MAX / TRACKS] = { 0 };
	int counts[TRACKS] = { 0 }, amplitude = 512 >> search->halved;

	memset(code, 0, SUBFRAME * sizeof(*code));
	for (int pulse = 0; pulse < best->count; pulse++) {
		int place = best->places[pulse], track = place % TRACKS;

		code[place] += is_negative(search, place) ? -amplitude : amplitude;
		pulses[track][counts[track]++] = (int16_t)(place / TRACKS + (is_negative(search, place) ? SLOTS : 0));
	}
	for (int track = 0; track < TRACKS; track++)
		write_index(pulses[track], counts[track], &indexes[track]);
	for (int n = 0; n < SUBFRAME; n += VECTOR_SUMS)
		vector_store_samples(&filtered[n], vector_round(vector_widen(&best->filtered[n]), 3));
}

static const struct codebook *codebook_of(int bits)
{
	for (size_t i = 0; i < ARRAY_SIZE(codebooks); i++)
		if (codebooks[i].bits == bits)
			return &codebooks[i];
	return NULL;
}

AVX2 static bool search_codebook(const int16_t *correlation, const int16_t *residual, const int16_t *response,
				 int16_t *code, int16_t *filtered, int bits, int frame_bits, int16_t *indexes)
{
	struct candidate best = { .criterion = CRITERION_NONE }, candidate;
	struct search search;

	search.codebook = codebook_of(bits);
	if (!search.codebook || !choose_signs(&search, correlation, residual))
		return false;
	take_response(&search, response);
	correlate_responses(&search);
	for (int start = 0; start < (frame_bits > BITS_AT_23_05 ? 1 : search.codebook->tries); start++) {
		if (!place_pulses(&search, &candidate, start))
			return false;
		if (criterion_beats(candidate.criterion, best.criterion))
			best = candidate;
	}
	write_outcome(&search, &best, code, filtered, indexes);
	return true;
}

ACELP_ATTEMPT(ACELP_4t64_fx,
	      (int16_t * correlation, int16_t *residual, int16_t *response, int16_t *code, int16_t *filtered,
	       int16_t bits, int16_t frame_bits, int16_t *indexes),
	      (correlation, residual, response, code, filtered, bits, frame_bits, indexes),
	      search_codebook(correlation, residual, response, code, filtered, bits, frame_bits, indexes))
