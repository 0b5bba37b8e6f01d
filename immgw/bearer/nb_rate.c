/*
 * Rate control and time alignment, which both ask something of whoever makes the frames that we send. While those come
 * undecoded from another termination's peer, a request goes on to that peer and its answer comes back, with frame
 * numbers and RFCIs exchanged (TS 29.232 §A.3). Otherwise we act and answer ourselves.
 */
#include "immgw/bearer/nb_request.h"

#define FRAME_US (AMR_FRAME_MS * 1000)

/* Bars every speech RFCI above what we ask for. */
static void fill_indicators(const struct nb *nb, struct up_frame *frame)
{
	const struct up_initialisation *set = &nb->plane.set;
	enum media_codec codec = nb->plane.format.codec;

	for (const struct up_rfci *rfci = set->rfcis; rfci < &set->rfcis[set->rfci_count]; rfci++) {
		int type = up_amr_frame_type(codec, rfci);

		if (rfci->id == UP_RFCIS_MAX - 1) /* the count of indicators cannot reach it */
			continue;
		frame->indicator_count = MAX(frame->indicator_count, rfci->id + 1);
		if (type > nb->our_request && amr_is_speech(codec, type))
			frame->barred |= BIT(rfci->id);
	}
}

/* Follows the highest rate that the indicators allow. Returns false if they allow none. */
static bool obey_indicators(struct nb *nb, const struct up_frame *frame)
{
	const struct up_initialisation *set = &nb->plane.set;
	uint16_t modes = amr_mode_set(&nb->received_format);
	int highest = -1;

	for (const struct up_rfci *rfci = set->rfcis; rfci < &set->rfcis[set->rfci_count]; rfci++) {
		int type = up_amr_frame_type(nb->plane.format.codec, rfci);

		if (type > highest && modes & BIT(type) && !(frame->barred & BIT(rfci->id)))
			highest = type;
	}
	if (highest >= 0)
		nb->peer_request = modes >> highest > 1 ? highest : AMR_NO_REQUEST;
	return highest >= 0;
}

static void send_rate_control(struct nb *nb)
{
	struct up_frame frame = request_frame(nb, UP_RATE_CONTROL, nb->rate_control.number);

	fill_indicators(nb, &frame);
	nb_send_frame(nb, &frame, now(nb));
}

static void control_rate(struct nb *nb)
{
	const struct media_format *format = &nb->received_format;
	unsigned wanted = amr_mode_at_most(format, nb->bearer.mode_request);

	if (wanted == amr_mode_at_most(format, AMR_NO_REQUEST))
		wanted = AMR_NO_REQUEST;
	if (wanted != nb->our_request) {
		nb->our_request = wanted;
		begin_request(nb, &nb->rate_control);
		send_rate_control(nb);
		if (nb->plane.version < VERSION_2)
			nb->rate_control.attempts = 0;
	} else if (is_overdue(nb, &nb->rate_control) && repeat_request(nb, &nb->rate_control)) {
		send_rate_control(nb);
	}
}

/* The same indicators, by the RFCIs of another termination. */
static void map_indicators(const struct nb *from, uint64_t barred, const struct nb *to, struct up_frame *frame)
{
	const struct up_initialisation *set = &to->plane.set;

	fill_indicators(to, frame);
	frame->barred = 0;
	for (const struct up_rfci *rfci = set->rfcis; rfci < &set->rfcis[set->rfci_count]; rfci++) {
		const struct up_rfci *same = up_find_rfci_of_size(&from->plane.set, up_rfci_bits(rfci));
		int type = up_amr_frame_type(to->plane.format.codec, rfci);

		/* A mode that the asker does not have is barred if it is above its limit. */
		if (same ? barred & BIT(same->id)
			 : type > from->peer_request && amr_is_speech(to->plane.format.codec, type))
			frame->barred |= BIT(rfci->id);
	}
}

/* The peer has been told this limit by a relayed frame, so control_rate() need not tell it again. */
static void note_told(struct nb *nb, uint8_t request)
{
	nb->our_request = nb->bearer.mode_request = request;
	nb->rate_control.attempts = 0;
}

static struct nb_exchange *exchange_of(struct nb *nb, enum up_procedure procedure)
{
	return &nb->exchanges[procedure == UP_TIME_ALIGNMENT];
}

static struct nb_signal signal_of(const struct up_frame *frame)
{
	return (struct nb_signal){ .is_present = true,
				   .number = frame->number,
				   .kind = frame->kind,
				   .cause = frame->cause,
				   .has_indicators = frame->indicator_count > 0,
				   .barred = frame->barred,
				   .alignment_us = frame->alignment_us };
}

void nb_rate_take(struct nb *nb, const struct up_frame *frame)
{
	struct nb_exchange *exchange = exchange_of(nb, frame->procedure);
	bool is_rate_control = frame->procedure == UP_RATE_CONTROL;

	if (frame->kind == UP_REQUEST) {
		if (is_rate_control && !obey_indicators(nb, frame))
			nb_control_complain(nb, frame, UP_CAUSE_UNEXPECTED_VALUE);
		else
			exchange->request = signal_of(frame);
		return;
	}
	exchange->answer = signal_of(frame);
	if (is_rate_control && answers(frame, &nb->rate_control))
		nb->rate_control.attempts = 0;
	if (is_rate_control && frame->kind == UP_ACK && frame->indicator_count)
		obey_indicators(nb, frame);
}

static void align(struct nb *nb, const struct nb_signal *request)
{
	if (request->number != nb->alignment_number || now(nb) > nb->alignment_repeats_until)
		nb->alignment_us = ((nb->alignment_us + request->alignment_us) % FRAME_US + FRAME_US) % FRAME_US;
	nb->alignment_number = request->number;
	nb->alignment_repeats_until = now(nb) + 2 * REPEAT_TICKS;
}

static bool acknowledges(const struct nb *nb, enum up_procedure procedure)
{
	return procedure == UP_TIME_ALIGNMENT || nb->plane.version >= VERSION_2;
}

static void acknowledge(struct nb *nb, enum up_procedure procedure)
{
	struct up_frame ack = request_frame(nb, procedure, exchange_of(nb, procedure)->request.number);

	ack.kind = UP_ACK;
	if (procedure == UP_RATE_CONTROL)
		fill_indicators(nb, &ack);
	if (acknowledges(nb, procedure))
		nb_send_frame(nb, &ack, now(nb));
}

/* It is sent once: if no answer comes back, the asker repeats it. */
static void relay_request(struct nb *nb, struct nb *source, enum up_procedure procedure)
{
	struct nb_exchange *exchange = exchange_of(nb, procedure);
	struct up_frame frame = request_frame(source, procedure, take_number(source));

	frame.alignment_us = exchange->request.alignment_us;
	if (procedure == UP_RATE_CONTROL) {
		map_indicators(nb, exchange->request.barred, source, &frame);
		note_told(source, nb->peer_request);
	}
	nb_send_frame(source, &frame, now(source));

	exchange_of(source, procedure)->answer.is_present = false;
	exchange->onward_number = frame.number;
	exchange->awaits_answer = acknowledges(nb, procedure) && acknowledges(source, procedure);
	if (!exchange->awaits_answer)
		acknowledge(nb, procedure);
}

static void relay_answer(struct nb *nb, struct nb *source, enum up_procedure procedure)
{
	struct nb_exchange *exchange = exchange_of(nb, procedure);
	const struct nb_signal *answer = &exchange_of(source, procedure)->answer;

	if (!answer->is_present || answer->number != exchange->onward_number)
		return;
	struct up_frame frame = request_frame(nb, procedure, exchange->request.number);

	frame.kind = answer->kind;
	frame.cause = answer->cause;
	if (procedure == UP_RATE_CONTROL && answer->kind == UP_ACK && answer->has_indicators) {
		map_indicators(source, answer->barred, nb, &frame);
		note_told(nb, source->peer_request);
	} else if (procedure == UP_RATE_CONTROL) {
		fill_indicators(nb, &frame);
	}
	nb_send_frame(nb, &frame, now(nb));
	exchange->awaits_answer = false;
}

static void run_exchange(struct nb *nb, struct nb *source, enum up_procedure procedure)
{
	struct nb_exchange *exchange = exchange_of(nb, procedure);

	if (!source)
		exchange->awaits_answer = false;

	if (exchange->request.is_present && source) {
		relay_request(nb, source, procedure);
	} else if (exchange->request.is_present) {
		if (procedure == UP_TIME_ALIGNMENT)
			align(nb, &exchange->request);
		acknowledge(nb, procedure);
	} else if (exchange->awaits_answer) {
		relay_answer(nb, source, procedure);
	}
	exchange->request.is_present = false;
}

/* The termination whose peer makes the frames that this one sends, if it can take a request. */
static struct nb *source_of(const struct nb *nb)
{
	struct bearer *bearer = nb->bearer.source;

	if (!bearer || bearer->type != nb->bearer.type)
		return NULL;
	struct nb *source = container_of(bearer, struct nb, bearer);

	return source != nb && source->plane.is_initialised && !source->initialisation.attempts ? source : NULL;
}

void nb_rate_tick(struct nb *nb)
{
	run_exchange(nb, source_of(nb), UP_RATE_CONTROL);
	run_exchange(nb, source_of(nb), UP_TIME_ALIGNMENT);
	control_rate(nb);
}
