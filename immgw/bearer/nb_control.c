/*
 * The control procedures of the user plane: initialisation, rate control, time alignment and error events, and what
 * TS 29.232 §15.1.1.5 has one termination of a context learn from another. They run whatever the stream mode.
 */
#include "common/base/counter.h"
#include "common/base/log.h"
#include "immgw/bearer/nb.h"

#define REPEAT_TICKS TICKS(1000)
#define ATTEMPTS_MAX 4		      /* the first, and three repeats */
#define ERROR_EVENT_TICKS TICKS(1000) /* a stream of bad frames earns one error event in this time */
#define DISTANCE_MAX 2
#define FRAME_US (AMR_FRAME_MS * 1000)

/* Version 1 has neither an acknowledgement of rate control nor RFCI value correction. */
#define VERSION_2 2

COUNTER(up_bad_frames, "Nb and Iu frames that were corrupt, unexpected or refused");
COUNTER(up_error_events, "Error events that Nb and Iu peers sent");
COUNTER(up_initialisation_failures, "User plane initialisations of ours that were refused or never answered");

static uint64_t now(const struct nb *nb)
{
	return nb->bearer.site->host->tick;
}

static const char *name_of(const struct nb *nb)
{
	return nb->bearer.site->port->name;
}

static uint16_t our_versions(const struct nb *nb)
{
	return nb->settings.versions & UP_VERSIONS_SUPPORTED;
}

/* Before any is agreed, frames go by the lowest version that we offer. */
static struct up_frame request_frame(const struct nb *nb, enum up_procedure procedure, uint8_t number)
{
	bool is_agreed = nb->plane.is_initialised && procedure != UP_INITIALISATION;

	return (struct up_frame){ .type = UP_PDU_CONTROL,
				  .procedure = procedure,
				  .number = number,
				  .version = is_agreed ? nb->plane.version : __builtin_ffs(our_versions(nb)) };
}

static struct up_frame answer_frame(const struct up_frame *request, enum up_control_kind kind)
{
	return (struct up_frame){ .type = UP_PDU_CONTROL,
				  .kind = kind,
				  .procedure = request->procedure,
				  .number = request->number,
				  .version = request->version };
}

static uint8_t take_number(struct nb *nb)
{
	return nb->next_number++ % UP_CONTROL_NUMBERS;
}

static void send_error_event(struct nb *nb, unsigned cause, unsigned distance)
{
	if (now(nb) < nb->next_error_tick)
		return;
	struct up_frame frame = request_frame(nb, UP_ERROR_EVENT, take_number(nb));

	frame.cause = cause;
	frame.distance = distance;
	nb_send_frame(nb, &frame, now(nb));
	nb->next_error_tick = now(nb) + ERROR_EVENT_TICKS;
}

void nb_control_complain(struct nb *nb, const struct up_frame *frame, enum up_cause cause)
{
	counter_increment(&up_bad_frames);
	nb->bearer.site->meters.packets_dropped++;
	log_limited(name_of(nb), "a user plane frame is at fault: %s", up_cause_name(cause));

	bool is_control = frame->type == UP_PDU_CONTROL;

	/* An error event is never answered, or two peers could keep each other busy. */
	if (is_control && frame->procedure == UP_ERROR_EVENT)
		return;
	if (is_control && frame->kind == UP_REQUEST) {
		struct up_frame nack = answer_frame(frame, UP_NACK);

		nack.cause = cause;
		nb_send_frame(nb, &nack, now(nb));
	} else {
		send_error_event(nb, cause, 0);
	}
}

static void begin_request(struct nb *nb, struct nb_request *request)
{
	*request = (struct nb_request){ .attempts = 1, .due_tick = now(nb) + REPEAT_TICKS, .number = take_number(nb) };
}

/* Returns false if it has been sent often enough, and is now given up. */
static bool repeat_request(const struct nb *nb, struct nb_request *request)
{
	request->attempts = request->attempts < ATTEMPTS_MAX ? request->attempts + 1 : 0;
	request->due_tick = now(nb) + REPEAT_TICKS;
	return request->attempts;
}

static bool is_overdue(const struct nb *nb, const struct nb_request *request)
{
	return request->attempts && now(nb) >= request->due_tick;
}

static bool answers(const struct up_frame *frame, const struct nb_request *request)
{
	return request->attempts && frame->number == request->number;
}

/* Initialisation */

static bool same_rfcis(const struct up_initialisation *a, const struct up_initialisation *b)
{
	for (size_t i = 0; i < a->rfci_count; i++) {
		const struct up_rfci *other = up_find_rfci(b, a->rfcis[i].id);

		if (!other || up_rfci_bits(other) != up_rfci_bits(&a->rfcis[i]))
			return false;
	}
	return a->rfci_count == b->rfci_count;
}

static bool can_carry(const struct up_initialisation *set, const struct media_format *format)
{
	return codec_is_amr(format->codec) ? nb_modes(set, format) != 0 : nb_octet_rfci(set) != NULL;
}

static void send_initialisation(struct nb *nb)
{
	struct up_frame frame = request_frame(nb, UP_INITIALISATION, nb->initialisation.number);

	frame.initialisation = nb->offer;
	nb_send_frame(nb, &frame, now(nb));
}

static void start_initialisation(struct nb *nb)
{
	const struct media_format *format = &nb->settings.format;

	if (!nb->has_model && codec_is_amr(format->codec))
		up_set_for_amr(&nb->offer, format->codec, amr_mode_set(format));
	else if (!nb->has_model)
		up_set_for_octets(&nb->offer, nb_packet_octets(&nb->settings));
	nb->has_model = nb->offer.chained = false;
	nb->offer.versions = our_versions(nb);

	/* The one frame of an initialisation is number 0, and later procedures count on from it. */
	nb->next_number = 0;
	begin_request(nb, &nb->initialisation);
	send_initialisation(nb);
}

static void repeat_initialisation(struct nb *nb, enum up_cause cause)
{
	if (repeat_request(nb, &nb->initialisation)) {
		send_initialisation(nb);
		return;
	}
	counter_increment(&up_initialisation_failures);
	log_limited(name_of(nb), "%s", up_cause_name(cause));

	/* A correction that fails costs nothing: the RFCIs go on being mapped. */
	if (nb_awaits_initialisation(nb)) {
		nb->has_failed = true;
		nb->news = BEARER_INITIALISATION_FAILED;
	} else {
		nb->refused_correction = nb->offer;
	}
}

static void take_initialisation_answer(struct nb *nb, const struct up_frame *frame)
{
	if (!answers(frame, &nb->initialisation))
		return;
	if (frame->kind == UP_NACK || !(nb->offer.versions & UP_VERSION_BIT(frame->version))) {
		repeat_initialisation(nb, UP_CAUSE_INITIALISATION_REFUSED);
		return;
	}
	nb->initialisation.attempts = 0;
	nb->plane.set = nb->offer;
	nb->plane.version = frame->version;
	nb_begin(nb, &nb->settings.format);
}

/* Adds a frame to the peer's chain, unless it repeats the one before. Returns false if it does not belong there. */
static bool extend_chain(struct nb *nb, const struct up_frame *frame)
{
	const struct up_initialisation *part = &frame->initialisation;
	bool follows = nb->chain.chained && frame->number == (nb->chain_number + 1) % UP_CONTROL_NUMBERS;
	const struct up_rfci *known = up_find_rfci(&nb->chain, part->rfcis[0].id);

	if (frame->number == nb->chain_number && part->rfci_count < nb->chain.rfci_count && known &&
	    known == &nb->chain.rfcis[nb->chain.rfci_count - part->rfci_count])
		return true;
	if (!follows)
		memset(&nb->chain, 0, sizeof(nb->chain));
	nb->chain_number = frame->number;
	if (up_initialisation_append(&nb->chain, part) < 0)
		return false;
	nb->chain.chained = part->chained;
	return true;
}

/* The peer's RFCIs may be for the codec that we await, or still for the one in use. Returns NULL if for neither. */
static const struct media_format *format_of_chain(const struct nb *nb)
{
	if (can_carry(&nb->chain, &nb->settings.format))
		return &nb->settings.format;
	return nb->plane.is_initialised && can_carry(&nb->chain, &nb->plane.format) ? &nb->plane.format : NULL;
}

static void accept_chain(struct nb *nb, const struct media_format *format, uint8_t version)
{
	bool is_repeat = nb->plane.is_initialised && nb_same_codec(format, &nb->plane.format) &&
			 same_rfcis(&nb->chain, &nb->plane.set);

	nb->plane.set = nb->chain;
	nb->plane.version = version;
	if (is_repeat)
		return;
	nb->initialisation.attempts = 0;
	nb->has_model = false;
	nb->was_just_initialised = true;
	nb_begin(nb, format);
}

static void take_initialisation(struct nb *nb, const struct up_frame *frame)
{
	unsigned common = frame->initialisation.versions & our_versions(nb);
	struct up_frame ack = answer_frame(frame, UP_ACK);

	if (!common) {
		nb_control_complain(nb, frame, UP_CAUSE_VERSION_UNSUPPORTED);
	} else if (nb->initialisation.attempts && nb->settings.is_outgoing && !nb->settings.is_ran) {
		/* If each end took the other's RFCIs, they would differ. */
		nb_control_complain(nb, frame, UP_CAUSE_UNEXPECTED_PROCEDURE);
	} else if (!extend_chain(nb, frame) || (!nb->chain.chained && !format_of_chain(nb))) {
		nb_control_complain(nb, frame, UP_CAUSE_UNEXPECTED_VALUE);
	} else {
		ack.version = 32 - __builtin_clz(common);
		nb_send_frame(nb, &ack, now(nb));
		if (!nb->chain.chained)
			accept_chain(nb, format_of_chain(nb), ack.version);
	}
}

/* Rate control */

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

static void take_rate_control(struct nb *nb, const struct up_frame *frame)
{
	struct up_frame ack = answer_frame(frame, UP_ACK);

	if (frame->kind != UP_REQUEST) {
		if (!answers(frame, &nb->rate_control))
			return;
		nb->rate_control.attempts = 0;
		if (frame->kind == UP_ACK && frame->indicator_count)
			obey_indicators(nb, frame);
	} else if (!obey_indicators(nb, frame)) {
		nb_control_complain(nb, frame, UP_CAUSE_UNEXPECTED_VALUE);
	} else if (nb->plane.version >= VERSION_2) {
		fill_indicators(nb, &ack);
		nb_send_frame(nb, &ack, now(nb));
	}
}

/* It is not relayed as §A.3.2 suggests: frames leave by our own clock, which the far sender's phase cannot move. */
static void take_time_alignment(struct nb *nb, const struct up_frame *frame)
{
	struct up_frame ack = answer_frame(frame, UP_ACK);

	if (frame->kind != UP_REQUEST)
		return;
	if (frame->number != nb->alignment_number || now(nb) > nb->alignment_repeats_until)
		nb->alignment_us = ((nb->alignment_us + frame->alignment_us) % FRAME_US + FRAME_US) % FRAME_US;
	nb->alignment_number = frame->number;
	nb->alignment_repeats_until = now(nb) + 2 * REPEAT_TICKS;
	nb_send_frame(nb, &ack, now(nb));
}

static void take_error_event(struct nb *nb, const struct up_frame *frame)
{
	counter_increment(&up_error_events);
	log_limited(name_of(nb), "the peer reports a user plane error: %s", up_cause_name(frame->cause));
	nb->has_error = frame->kind == UP_REQUEST && frame->distance < DISTANCE_MAX;
	nb->error_cause = frame->cause;
	nb->error_distance = frame->distance;
}

void nb_control_take(struct nb *nb, const struct up_frame *frame)
{
	bool is_speech = nb->plane.is_initialised && codec_is_amr(nb->plane.format.codec);

	if (frame->procedure == UP_INITIALISATION)
		(frame->kind == UP_REQUEST ? take_initialisation : take_initialisation_answer)(nb, frame);
	else if (frame->procedure == UP_ERROR_EVENT)
		take_error_event(nb, frame);
	else if (is_speech)
		(frame->procedure == UP_RATE_CONTROL ? take_rate_control : take_time_alignment)(nb, frame);
	else if (frame->procedure == UP_TIME_ALIGNMENT && nb->plane.is_initialised)
		nb_control_complain(nb, frame, UP_CAUSE_TIME_ALIGNMENT_UNSUPPORTED);
	else
		nb_control_complain(nb, frame, UP_CAUSE_UNEXPECTED_PROCEDURE);
}

/* Between the terminations of a context */

static bool is_outgoing_ran(const struct nb *nb)
{
	return nb->settings.is_ran && nb->settings.is_outgoing;
}

static bool shares_codec(const struct nb *nb, const struct nb *other)
{
	const struct media_format *format = &nb->settings.format;

	return other->plane.is_initialised && nb_same_codec(format, &other->plane.format) &&
	       (codec_is_amr(format->codec) || nb_packet_octets(&nb->settings) == nb_packet_octets(&other->settings));
}

static bool may_correct(const struct nb *nb)
{
	return !nb_awaits_initialisation(nb) && nb->plane.version >= VERSION_2 &&
	       nb->plane.format.codec != MEDIA_CODEC_CLEARMODE;
}

/* Whether the other's RFCIs are the ones for this termination to send. */
static bool should_copy(const struct nb *nb, const struct nb *other)
{
	if (is_outgoing_ran(nb))
		return !other->settings.is_outgoing && may_correct(nb) &&
		       !same_rfcis(&other->plane.set, &nb->refused_correction);
	if (!nb_awaits_initialisation(nb) || is_outgoing_ran(other))
		return false;

	/* An incoming termination passes on only an initialisation that arrives while it is in the context. */
	return nb->settings.is_outgoing || (other->was_just_initialised && !other->settings.is_outgoing);
}

void nb_control_confer(struct nb *nb, const struct nb *other)
{
	if (!shares_codec(nb, other))
		return;
	if (other->has_error && nb->plane.is_initialised)
		send_error_event(nb, other->error_cause, other->error_distance + 1);
	if (nb->initialisation.attempts || !should_copy(nb, other))
		return;

	if (is_outgoing_ran(nb) && same_rfcis(&nb->plane.set, &other->plane.set)) {
		nb->agrees = true;
	} else {
		nb->offer = other->plane.set;
		nb->has_model = true;
	}
}

static bool should_initialise(const struct nb *nb)
{
	if (nb->initialisation.attempts || nb->has_failed || !port_has_peer(nb->bearer.site->port))
		return false;
	if (is_outgoing_ran(nb))
		return nb->has_model && !nb->agrees;
	return nb_awaits_initialisation(nb) && (nb->settings.is_outgoing || nb->has_model);
}

void nb_control_tick(struct nb *nb)
{
	if (should_initialise(nb))
		start_initialisation(nb);
	else if (is_overdue(nb, &nb->initialisation))
		repeat_initialisation(nb, UP_CAUSE_INITIALISATION_TIMED_OUT);

	if (nb->plane.is_initialised && !nb->initialisation.attempts && codec_is_amr(nb->plane.format.codec))
		control_rate(nb);

	/* Only an incoming termination keeps what it learned until its bearer is there. */
	nb->has_model &= !nb->settings.is_outgoing;
	nb->agrees = nb->was_just_initialised = nb->has_error = false;
}
