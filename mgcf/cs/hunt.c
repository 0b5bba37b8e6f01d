/* The two ways of Q.764 §2.9.1.3 to make dual seizure rare. */
#include "mgcf/cs/hunt.h"

void cs_hunt_init(struct hunt *hunt)
{
	*hunt = (struct hunt){ 0 };
	TAILQ_INIT(&hunt->ours);
	TAILQ_INIT(&hunt->theirs);
}

void cs_hunt_set_free(struct hunt *hunt, struct hunt_member *member, bool free)
{
	unsigned word = member->index / HUNT_WORD_BITS;
	uint64_t *summary = &hunt->summary[word / HUNT_WORD_BITS], bit = BIT(word % HUNT_WORD_BITS);

	if (member->free == free)
		return;
	member->free = free;
	hunt->words[word] ^= BIT(member->index % HUNT_WORD_BITS);
	*summary = hunt->words[word] ? *summary | bit : *summary & ~bit;
	hunt->count = free ? hunt->count + 1 : hunt->count - 1;
	/* Of ours we take the one that has been free longest; of theirs, the one that they would take last. */
	if (!free)
		TAILQ_REMOVE(member->ours ? &hunt->ours : &hunt->theirs, member, entry);
	else if (member->ours)
		TAILQ_INSERT_TAIL(&hunt->ours, member, entry);
	else
		TAILQ_INSERT_HEAD(&hunt->theirs, member, entry);
}

static unsigned end_bit(uint64_t bits, enum cs_hunting hunting)
{
	return (unsigned)(hunting == CS_HUNT_ASCENDING ? __builtin_ctzll(bits)
						       : HUNT_WORD_BITS - 1 - __builtin_clzll(bits));
}

unsigned cs_hunt_next(const struct hunt *hunt, enum cs_hunting hunting)
{
	unsigned part = hunting == CS_HUNT_ASCENDING ? 0 : ARRAY_SIZE(hunt->summary) - 1, word;

	if (hunting == CS_HUNT_CONTROLLED)
		return TAILQ_FIRST(TAILQ_EMPTY(&hunt->ours) ? &hunt->theirs : &hunt->ours)->index;
	while (!hunt->summary[part])
		part = hunting == CS_HUNT_ASCENDING ? part + 1 : part - 1;
	word = part * HUNT_WORD_BITS + end_bit(hunt->summary[part], hunting);
	return word * HUNT_WORD_BITS + end_bit(hunt->words[word], hunting);
}
