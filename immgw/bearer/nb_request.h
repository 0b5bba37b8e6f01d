/* What the control procedures of the user plane share: their frames, numbers and repeats. */
#pragma once

#include "immgw/bearer/nb.h"

#define REPEAT_TICKS TICKS(1000)
#define ATTEMPTS_MAX 4 /* the first, and three repeats */

/* Version 1 has neither an acknowledgement of rate control nor RFCI value correction. */
#define VERSION_2 2

static inline uint64_t now(const struct nb *nb)
{
	return nb->bearer.site->host->tick;
}

static inline uint16_t our_versions(const struct nb *nb)
{
	return nb->settings.versions & UP_VERSIONS_SUPPORTED;
}

/* Before any is agreed, frames go by the lowest version that we offer. */
static inline struct up_frame request_frame(const struct nb *nb, enum up_procedure procedure, uint8_t number)
{
	bool is_agreed = nb->plane.is_initialised && procedure != UP_INITIALISATION;

	return (struct up_frame){ .type = UP_PDU_CONTROL,
				  .procedure = procedure,
				  .number = number,
				  .version = is_agreed ? nb->plane.version : __builtin_ffs(our_versions(nb)) };
}

static inline struct up_frame answer_frame(const struct up_frame *request, enum up_control_kind kind)
{
	return (struct up_frame){ .type = UP_PDU_CONTROL,
				  .kind = kind,
				  .procedure = request->procedure,
				  .number = request->number,
				  .version = request->version };
}

static inline uint8_t take_number(struct nb *nb)
{
	return nb->next_number++ % UP_CONTROL_NUMBERS;
}

static inline void begin_request(struct nb *nb, struct nb_request *request)
{
	*request = (struct nb_request){ .attempts = 1, .due_tick = now(nb) + REPEAT_TICKS, .number = take_number(nb) };
}

/* Returns false if it has been sent often enough, and is now given up. */
static inline bool repeat_request(const struct nb *nb, struct nb_request *request)
{
	request->attempts = request->attempts < ATTEMPTS_MAX ? request->attempts + 1 : 0;
	request->due_tick = now(nb) + REPEAT_TICKS;
	return request->attempts;
}

static inline bool is_overdue(const struct nb *nb, const struct nb_request *request)
{
	return request->attempts && now(nb) >= request->due_tick;
}

static inline bool answers(const struct up_frame *frame, const struct nb_request *request)
{
	return request->attempts && frame->number == request->number;
}
