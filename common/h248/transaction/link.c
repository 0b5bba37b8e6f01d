/* A link sends through a channel of its own, or through an M3UA link set. */
#include "common/h248/transaction/link.h"

#include "common/base/counter.h"
#include "common/base/log.h"

#include <errno.h>
#include <stdlib.h>

#define SCTP_PAYLOAD_H248 7
#define REDIRECT_RETRY_MS 1000

COUNTER(h248_strangers, "H.248 datagrams and associations from an address that is no configured gateway");

struct h248_link {
	struct h248_carrier carrier;
	struct h248_link_options options;
	struct loop *loop;
	const struct h248_settings *settings;
	struct channel *channel;
	struct m3ua_link_set *link_set;
	bool up;

	/* At the gateway's end */
	struct address_list local;
	struct m3ua *m3ua;
	struct timer redirect;

	/* At the controller's end */
	struct h248_listener *listener;
	SLIST_ENTRY(h248_link) entry;
};

struct h248_listener {
	struct loop *loop;
	const struct h248_settings *settings;
	struct address_list local;
	struct channel_listener *channels;
	struct m3ua *m3ua;
	SLIST_HEAD(, h248_link) links;
};

static struct channel_options channel_options_of(const struct h248_settings *settings, const struct address_list *local)
{
	static const enum channel_transport direct[] = {
		[H248_UDP] = CHANNEL_UDP,
		[H248_SCTP] = CHANNEL_SCTP,
		[H248_SCTP_UDP] = CHANNEL_SCTP_UDP,
	};
	static const enum channel_transport under_m3ua[] = {
		[H248_M3UA_SCTP] = CHANNEL_SCTP,
		[H248_M3UA_SCTP_UDP] = CHANNEL_SCTP_UDP,
		[H248_M3UA_TCP] = CHANNEL_TCP,
	};

	return (struct channel_options){
		.transport = settings->transport == H248_M3UA ? under_m3ua[settings->m3ua_transport]
							      : direct[settings->transport],
		.local = *local,
		.local_udp_port = settings->local_udp_port,
		.remote_udp_port = settings->remote_udp_port,
		.payload_protocol = SCTP_PAYLOAD_H248,
	};
}

/* One stream and one SLS keep every message in order. What cannot be sent is repeated by the association. */
static void send_message(struct h248_carrier *carrier, struct slice message)
{
	struct h248_link *link = container_of(carrier, struct h248_link, carrier);

	if (link->link_set)
		m3ua_send(link->link_set, 0, message);
	else if (link->channel)
		channel_send(link->channel, message, 0);
}

/* While a redirection waits for its turn, the old peer is no longer heard. */
static void receive_message(void *owner, struct slice message)
{
	struct h248_link *link = owner;

	if (!link->redirect.running)
		h248_association_receive(link->options.association, message);
}

static void come_up(void *owner)
{
	struct h248_link *link = owner;

	if (link->redirect.running)
		return;
	link->up = true;
	link->options.handler->up(link->options.owner);
}

static void go_down(struct h248_link *link, const char *reason)
{
	if (!link->up)
		return;
	link->up = false;
	link->options.handler->down(link->options.owner, reason);
}

static void channel_message(void *owner, struct slice message, unsigned stream)
{
	(void)stream;
	receive_message(owner, message);
}

static void channel_down(void *owner, const char *reason)
{
	struct h248_link *link = owner;

	if (link->listener) {
		channel_close(link->channel);
		link->channel = NULL;
	}
	go_down(link, reason);
}

static void m3ua_reachable(void *owner, bool reachable)
{
	if (reachable)
		come_up(owner);
	else
		go_down(owner, "M3UA cannot reach the peer");
}

static const struct channel_handler channel_handler = { come_up, channel_message, channel_down };
static const struct m3ua_handler m3ua_handler = { .message = receive_message, .reachable = m3ua_reachable };

static int add_link_set(struct h248_link *link, struct m3ua *m3ua, unsigned gateway_point_code, struct fault *fault)
{
	const struct h248_settings *settings = link->settings;
	bool controller = link->listener != NULL;
	struct m3ua_link_options options = {
		.name = link->options.name,
		.role = controller ? M3UA_SERVER : M3UA_ASP,
		.channel = channel_options_of(settings, &link->local),
		.routing_context = settings->routing_context,
	};
	struct m3ua_link_set_options set = {
		.link_count = 1,
		.local_point_code = controller ? settings->controller_point_code : gateway_point_code,
		.remote_point_code = controller ? gateway_point_code : settings->controller_point_code,
		.network = settings->network,
		.service = M3UA_SERVICE_H248,
	};

	options.channel.remote = link->options.remote;
	set.links[0] = m3ua_add_link(m3ua, &options, fault);
	if (!set.links[0])
		return -EINVAL;
	link->link_set = m3ua_add_link_set(m3ua, &set, &m3ua_handler, link);
	return link->link_set ? 0 : fault_set_errno(fault, ENOMEM, "cannot add an M3UA link set");
}

static void disconnect(struct h248_link *link)
{
	channel_close(link->channel);
	m3ua_destroy(link->m3ua);
	link->channel = NULL;
	link->m3ua = NULL;
	link->link_set = NULL;
}

static int connect_to_remote(struct h248_link *link, struct fault *fault)
{
	struct channel_options options = channel_options_of(link->settings, &link->local);

	if (link->settings->transport == H248_M3UA) {
		link->m3ua = m3ua_create(link->loop);
		if (!link->m3ua)
			return fault_set_errno(fault, ENOMEM, "cannot start M3UA");
		return add_link_set(link, link->m3ua, link->settings->gateway_point_code, fault);
	}
	options.remote = link->options.remote;
	link->channel = channel_connect(link->loop, &options, &channel_handler, link, fault);
	return link->channel ? 0 : -EINVAL;
}

static void reconnect(struct timer *timer)
{
	struct h248_link *link = container_of(timer, struct h248_link, redirect);
	struct fault fault;

	disconnect(link);
	h248_association_attach(link->options.association, &link->carrier);
	if (connect_to_remote(link, &fault) < 0) {
		log_limited(link->options.name, "cannot connect: %s", fault.text);
		timer_start(timer, REDIRECT_RETRY_MS);
	}
}

static struct h248_link *create(struct loop *loop, const struct h248_settings *settings,
				const struct address_list *local, const struct h248_link_options *options,
				struct fault *fault)
{
	struct h248_link *link = malloc(sizeof(*link));

	if (!link) {
		fault_set(fault, 0, "out of memory");
		return NULL;
	}
	*link = (struct h248_link){
		.carrier = { .send = send_message, .reliable = settings->transport != H248_UDP },
		.options = *options,
		.loop = loop,
		.settings = settings,
		.local = *local,
	};
	timer_init(&link->redirect, loop, reconnect);
	h248_association_attach(options->association, &link->carrier);
	return link;
}

struct h248_link *h248_link_connect(struct loop *loop, const struct h248_settings *settings,
				    const struct address_list *local, const struct h248_link_options *options,
				    struct fault *fault)
{
	struct h248_link *link = create(loop, settings, local, options, fault);

	if (link && connect_to_remote(link, fault) < 0) {
		h248_link_close(link);
		return NULL;
	}
	return link;
}

void h248_link_redirect(struct h248_link *link, const struct address_list *remote)
{
	h248_association_attach(link->options.association, NULL);
	link->options.remote = *remote;
	link->up = false;
	timer_start(&link->redirect, 0);
}

void h248_link_close(struct h248_link *link)
{
	if (!link)
		return;
	h248_association_attach(link->options.association, NULL);
	timer_stop(&link->redirect);
	disconnect(link);
	free(link);
}

static struct h248_link *link_expecting(const struct h248_listener *listener, const struct address *source)
{
	struct h248_link *link, *on_any_port = NULL;

	SLIST_FOREACH(link, &listener->links, entry) {
		for (size_t i = 0; i < link->options.remote.count; i++) {
			const struct address *expected = &link->options.remote.items[i];

			if (address_equal(expected, source))
				return link;
			if (!address_port(expected) && address_same_host(expected, source))
				on_any_port = link;
		}
	}
	return on_any_port;
}

static void admit(void *owner, struct channel *channel)
{
	struct h248_link *link = link_expecting(owner, channel_remote(channel));

	if (!link) {
		counter_increment(&h248_strangers);
		log_limited(address_text(channel_remote(channel)).text, "H.248 ignored: this is no configured gateway");
		return;
	}
	if (link->channel)
		channel_down(link, "the gateway connected anew");
	link->channel = channel;
	channel_accept(channel, &channel_handler, link);
}

struct h248_listener *h248_listener_create(struct loop *loop, const struct h248_settings *settings,
					   const struct address_list *local, struct fault *fault)
{
	struct channel_options options = channel_options_of(settings, local);
	struct h248_listener *listener = malloc(sizeof(*listener));

	fault_set(fault, 0, "out of memory");
	if (!listener)
		return NULL;
	*listener = (struct h248_listener){ .loop = loop, .settings = settings, .local = *local };
	if (settings->transport == H248_M3UA)
		listener->m3ua = m3ua_create(loop);
	else
		listener->channels = channel_listen(loop, &options, admit, listener, fault);
	if (listener->m3ua || listener->channels)
		return listener;
	free(listener);
	return NULL;
}

int h248_listener_expect(struct h248_listener *listener, const struct h248_link_options *options,
			 unsigned gateway_point_code, struct fault *fault)
{
	struct h248_link *link = create(listener->loop, listener->settings, &listener->local, options, fault);
	const struct address *remote = &options->remote.items[0];

	if (!link)
		return -ENOMEM;
	link->listener = listener;
	SLIST_INSERT_HEAD(&listener->links, link, entry);
	if (listener->m3ua)
		return add_link_set(link, listener->m3ua, gateway_point_code, fault);
	/* Over UDP the controller can speak first, which tells a running gateway that it has restarted. */
	if (address_port(remote))
		link->channel = channel_listener_open(listener->channels, remote, &channel_handler, link);
	return 0;
}

void h248_listener_close(struct h248_listener *listener)
{
	if (!listener)
		return;
	for (struct h248_link *link = SLIST_FIRST(&listener->links), *next; link; link = next) {
		next = SLIST_NEXT(link, entry);
		h248_link_close(link);
	}
	m3ua_destroy(listener->m3ua);
	channel_listener_close(listener->channels);
	free(listener);
}
