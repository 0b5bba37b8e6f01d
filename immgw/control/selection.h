/* From termination ids, with or without wildcards (H.248.1 §6.2.2), to terminations, and back. */
#pragma once

#include "common/h248/message.h"
#include "immgw/context/virtual_gateway.h"

/* As the `context` of a selection: in any context or in none. No command has this id once its context exists. */
#define SELECT_ANYWHERE H248_CONTEXT_CHOOSE

/* A zeroed one is empty. Terminations of one context follow one another, unless it was made anywhere. */
struct selection {
	struct termination **items;
	size_t count, size;
	bool failed;
};

struct h248_termination termination_id(const struct termination *termination);
const char *termination_format(const struct termination *termination, char text[H248_NAME_SIZE]);
#define TERMINATION_TEXT(termination) termination_format(termination, (char[H248_NAME_SIZE]){ 0 })

/* By an id without wildcards. NULL if there is none. */
struct termination *selection_find(struct virtual_gateway *gateway, const struct h248_termination *id);

bool selection_matches(const struct h248_termination *pattern, const struct termination *termination);

/*
 * Selects what `pattern` names in a context, in the null context, in all contexts, or anywhere. Fails with error 430,
 * 431 or 435 rather than select nothing. Free the selection whatever the result.
 */
int selection_make(struct selection *selection, struct virtual_gateway *gateway, uint32_t context,
		   const struct h248_termination *pattern, struct fault *fault);
void selection_free(struct selection *selection);
