/*
 * The control procedures of the user plane, which run whatever the stream mode: here initialisation and error events,
 * and what TS 29.232 §15.1.1.5 has one termination of a context learn from another.
 */
#include "common/base/counter.h"
#include "common/base/log.h"
#include "immgw/bearer/nb_request.h"

#define ERROR_EVENT_TICKS TICKS(1000) /* a stream of bad frames earns one error event in this time */
#define DISTANCE_MAX 2

COUNTER(up_bad_frames, "Nb and Iu frames that were corrupt, unexpected or refused");
COUNTER(up_error_events, "Error events that Nb and Iu peers sent");
COUNTER(up_initialisation_failures, "User plane initialisations of ours that were refused or never answered");

static const char *name_of(const struct nb *nb)
{
	return nb->bearer.site->port->name;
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
	meter_add(&nb->bearer.site->meters.packets_dropped, 1);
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
		nb_rate_take(nb, frame);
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
		nb_rate_tick(nb);

	/* Only an incoming termination keeps what it learned until its bearer is there. */
	nb->has_model &= !nb->settings.is_outgoing;
	nb->agrees = nb->was_just_initialised = nb->has_error = false;
}
