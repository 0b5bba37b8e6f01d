/* Turns a value into words. */
#include "immgw/dsp/voice.h"

#define NUMBER_MAX 999999999

const char *const voice_words[VOICE_WORDS] = {
	"0",  "1",  "2",  "3",	"4",  "5",  "6",  "7",	"8",  "9",  "10", "11", "12",	   "13",       "14",	  "15",
	"16", "17", "18", "19", "20", "30", "40", "50", "60", "70", "80", "90", "hundred", "thousand", "million",
};

enum { WORD_TWENTY = 20, WORD_HUNDRED = 28, WORD_THOUSAND, WORD_MILLION };

static void add(struct phrase *phrase, unsigned word)
{
	phrase->words[phrase->count++] = (uint8_t)word;
}

/* Says nothing for 0. */
static void add_below_thousand(struct phrase *phrase, unsigned number)
{
	if (number >= 100) {
		add(phrase, number / 100);
		add(phrase, WORD_HUNDRED);
		number %= 100;
	}
	if (number >= 20) {
		add(phrase, WORD_TWENTY + (number - 20) / 10);
		number %= 10;
	}
	if (number)
		add(phrase, number);
}

static void add_number(struct phrase *phrase, unsigned number)
{
	static const struct {
		unsigned value, word;
	} scales[] = { { 1000000, WORD_MILLION }, { 1000, WORD_THOUSAND } };

	if (!number)
		add(phrase, 0);
	for (size_t i = 0; i < ARRAY_SIZE(scales); i++) {
		if (number >= scales[i].value) {
			add_below_thousand(phrase, number / scales[i].value);
			add(phrase, scales[i].word);
			number %= scales[i].value;
		}
	}
	add_below_thousand(phrase, number);
}

int voice_phrase(enum spoken_form form, const char *decimal, struct phrase *phrase, struct fault *fault)
{
	size_t length = strlen(decimal);
	uint64_t number;

	phrase->count = 0;
	if (!length || length > VOICE_PHRASE_MAX || strspn(decimal, "0123456789") != length)
		return fault_set(fault, 0, "expected from 1 to %d digits to speak, not \"%.40s\"", VOICE_PHRASE_MAX,
				 decimal);
	if (form == SPOKEN_DIGITS) {
		for (size_t i = 0; i < length; i++)
			add(phrase, (unsigned)(decimal[i] - '0'));
		return 0;
	}
	if (slice_to_unsigned(slice_of(decimal, length), NUMBER_MAX, &number) < 0)
		return fault_set(fault, 0, "%s is above %d, the greatest number that can be spoken", decimal,
				 NUMBER_MAX);
	add_number(phrase, (unsigned)number);
	return 0;
}
