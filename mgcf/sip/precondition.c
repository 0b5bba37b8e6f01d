/* The status table of QoS preconditions (RFC 3312, RFC 4032). */
#include "mgcf/sip/procedures.h"

/* What the peer sends, we receive. */
static uint8_t mirror(uint8_t directions)
{
	return (directions & MEDIA_QOS_SEND ? MEDIA_QOS_RECV : 0) | (directions & MEDIA_QOS_RECV ? MEDIA_QOS_SEND : 0);
}

static uint8_t missing(const struct media_qos_segment *segment)
{
	return segment->strength == MEDIA_QOS_MANDATORY ? segment->desired & ~segment->current : 0;
}

void sip_qos_offer(struct media_qos *own, bool ready)
{
	*own = (struct media_qos){
		.present = true,
		.local = { ready ? MEDIA_QOS_SENDRECV : 0, MEDIA_QOS_SENDRECV, .strength = MEDIA_QOS_MANDATORY },
		.remote = { .desired = MEDIA_QOS_SENDRECV, .strength = MEDIA_QOS_OPTIONAL },
	};
}

/* §5.2: a strength may rise, but never fall. We ask to be told when what we cannot see is in place. */
static void follow(struct media_qos_segment *own, const struct media_qos_segment *peers, uint8_t known)
{
	own->current = mirror(peers->current) | known;
	own->desired |= mirror(peers->desired);
	own->strength = MAX(own->strength, peers->strength);
	own->confirm = missing(own) ? own->desired & ~own->current : 0;
}

void sip_qos_merge(struct media_qos *own, const struct media_qos *peers, bool ready)
{
	if (peers && !peers->present) {
		*own = (struct media_qos){ 0 };
		return;
	}
	own->present = true;
	if (peers)
		own->end_to_end = peers->end_to_end;
	if (own->end_to_end) {
		/* Of the whole path we can vouch only for the direction in which we send. */
		if (peers)
			follow(&own->local, &peers->local, ready ? MEDIA_QOS_SEND : 0);
		own->remote = (struct media_qos_segment){ 0 };
		return;
	}
	own->local = (struct media_qos_segment){ ready ? MEDIA_QOS_SENDRECV : 0, MEDIA_QOS_SENDRECV,
						 .strength = MEDIA_QOS_MANDATORY };
	if (peers)
		follow(&own->remote, &peers->local, 0);
}

bool sip_qos_is_met(const struct media_qos *own)
{
	return !missing(&own->local) && !missing(&own->remote);
}
