/* The T.38 bearer: UDPTL towards the network, and the fax machine's audio, as A-law, towards the engine. */
#include "immgw/bearer/port.h"
#include "immgw/dsp/g711.h"
#include "immgw/fax/relay.h"

#include <errno.h>

struct t38 {
	struct bearer bearer;
	struct fax_relay *relay;
};

static struct t38 *t38_of(struct bearer *bearer)
{
	return container_of(bearer, struct t38, bearer);
}

static bool take_packet(struct bearer *bearer, enum port_channel channel, struct packet *packet)
{
	struct bearer_meters *meters = &bearer->site->meters;

	if (channel != PORT_MEDIA)
		return false;
	if (fax_relay_receive(t38_of(bearer)->relay, slice_of(packet->data, packet->length)) < 0) {
		meter_add(&meters->packets_dropped, 1);
		return false;
	}
	meter_add(&meters->packets_received, 1);
	meter_add(&meters->octets_received, packet->length);
	return true;
}

static int t38_configure(struct bearer *bearer, const struct bearer_settings *settings)
{
	struct t38 *t38 = t38_of(bearer);
	struct port *port = bearer->site->port;

	/* A page may be under way, so a later description moves the stream but does not restart the relay. */
	if (!t38->relay && !(t38->relay = fax_relay_create(&settings->remote->t38)))
		return -ENOMEM;
	port_set_remote(port, settings->remote);
	port_listen(port, bearer, take_packet);
	bearer->traits = (struct bearer_traits){ .receives = BIT(MEDIA_CODEC_PCMA),
						 .sends = true,
						 .format.codec = MEDIA_CODEC_PCMA,
						 .voiceband_data = true };
	return 0;
}

static void t38_close(struct bearer *bearer)
{
	fax_relay_destroy(t38_of(bearer)->relay);
}

static void t38_receive(struct bearer *bearer, struct bearer_input *input)
{
	int16_t samples[FRAME_TICK_OCTETS];

	fax_relay_speak(t38_of(bearer)->relay, samples, ARRAY_SIZE(samples));
	input->frame = (struct frame){ .kind = FRAME_AUDIO, .codec = MEDIA_CODEC_PCMA, .length = FRAME_TICK_OCTETS };
	g711_compress(MEDIA_CODEC_PCMA, samples, ARRAY_SIZE(samples), input->frame.data);
	input->format = &bearer->traits.format;
	input->peer_is_alive = true; /* the receiving end of a fax says nothing for a whole page */
}

static void t38_send(struct bearer *bearer, const struct frame *frame)
{
	struct fax_relay *relay = t38_of(bearer)->relay;
	int16_t samples[FRAME_TICK_OCTETS] = { 0 };

	if (frame->kind == FRAME_AUDIO)
		g711_expand(MEDIA_CODEC_PCMA, frame->data, ARRAY_SIZE(samples), samples);
	fax_relay_listen(relay, samples, ARRAY_SIZE(samples));

	for (struct slice datagram; (datagram = fax_relay_next_datagram(relay)).length;) {
		if (frame->kind == FRAME_NONE)
			continue;
		port_send(bearer->site->port, PORT_MEDIA, datagram);
		meter_add(&bearer->site->meters.packets_sent, 1);
		meter_add(&bearer->site->meters.octets_sent, datagram.length);
	}
}

const struct bearer_type t38_bearer = {
	.size = sizeof(struct t38),
	.configure = t38_configure,
	.close = t38_close,
	.receive = t38_receive,
	.send = t38_send,
};
