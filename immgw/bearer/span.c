/* Runs a span, and is the bearer of each of its timeslots. */
#include "immgw/bearer/span.h"

#include <errno.h>
#include <stdlib.h>

struct span *span_create(const struct span_config *config, struct packet_driver *driver, const struct bearer_host *host,
			 const struct span *predecessor, struct fault *fault)
{
	struct span *span = calloc(1, sizeof(*span));

	if (!span) {
		fault_set_errno(fault, ENOMEM, "cannot start span %u", config->number);
		return NULL;
	}
	span->config = *config;
	span->host = host;
	snprintf(span->name, sizeof(span->name), "span %u", config->number);
	memset(span->in, codec_idle_octet(config->law), sizeof(span->in));
	memset(span->out, codec_idle_octet(config->law), sizeof(span->out));

	span->carrier = pseudowire_carrier_create(&span->config, span->name, driver, host,
						  predecessor ? predecessor->carrier : NULL, fault);
	if (!span->carrier) {
		free(span);
		return NULL;
	}
	return span;
}

void span_destroy(struct span *span)
{
	span->carrier->destroy(span->carrier);
	free(span);
}

/* A fault, and the recovery from it, count only once they have lasted. */
static void supervise(struct span *span, enum span_state condition)
{
	bool is_good = condition == SPAN_UP;
	bool was_good = span->state == SPAN_UP || span->state == SPAN_WAITING;

	if (span->state == SPAN_WAITING && condition == SPAN_DOWN)
		return;
	if (is_good != was_good &&
	    span->contrary_ticks++ < TICKS(is_good ? span->config.up_after_ms : span->config.down_after_ms))
		return;
	span->state = condition;
	span->contrary_ticks = 0;
}

void span_receive(struct span *span)
{
	supervise(span, span->carrier->read(span->carrier, &span->in[span->host->tick % SPAN_BLOCKS]));
}

void span_send(struct span *span)
{
	struct g704_block *block = &span->out[span->host->tick % SPAN_BLOCKS];

	span->carrier->write(span->carrier, block);
	memset(block, codec_idle_octet(span->config.law), sizeof(*block));
}

static int timeslot_configure(struct bearer *bearer, const struct bearer_settings *settings)
{
	enum media_codec law = bearer->site->span->config.law;

	(void)settings;
	bearer->traits = (struct bearer_traits){ .receives = BIT(law), .sends = true, .format.codec = law };
	return 0;
}

static unsigned ticks_apart(const struct bearer_site *site)
{
	return site->host == site->span->host ? 0 : 1;
}

static void timeslot_receive(struct bearer *bearer, struct bearer_input *input)
{
	struct bearer_site *site = bearer->site;
	const struct g704_block *block = &site->span->in[(site->host->tick - ticks_apart(site)) % SPAN_BLOCKS];

	input->frame.kind = FRAME_AUDIO;
	input->frame.codec = bearer->traits.format.codec;
	input->frame.length = FRAME_TICK_OCTETS;
	for (unsigned i = 0; i < FRAME_TICK_OCTETS; i++)
		input->frame.data[i] = block->frames[i][site->timeslot];
	input->format = &bearer->traits.format;
	input->peer_is_alive = true;
	meter_add(&site->meters.octets_received, FRAME_TICK_OCTETS);
}

static void timeslot_send(struct bearer *bearer, const struct frame *frame)
{
	struct bearer_site *site = bearer->site;
	struct g704_block *block = &site->span->out[(site->host->tick + ticks_apart(site)) % SPAN_BLOCKS];

	if (frame->kind != FRAME_AUDIO)
		return;
	for (unsigned i = 0; i < FRAME_TICK_OCTETS; i++)
		block->frames[i][site->timeslot] = frame->data[i];
	meter_add(&site->meters.octets_sent, FRAME_TICK_OCTETS);
}

const struct bearer_type timeslot_bearer = {
	.size = sizeof(struct bearer),
	.configure = timeslot_configure,
	.receive = timeslot_receive,
	.send = timeslot_send,
};
