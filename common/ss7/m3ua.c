/* The links' associations: connecting, admitting peers, sending, and the heartbeat. */
#include "common/base/control.h"
#include "common/base/counter.h"
#include "common/base/log.h"
#include "common/ss7/m3ua_private.h"

#include <errno.h>
#include <stdlib.h>
#include <strings.h>

#define PAYLOAD_PROTOCOL 3 /* RFC 4666 §7.1 */
#define STREAMS 17	   /* one for management, and one for each SLS */
#define DEFAULT_ACK_MS 2000
#define DEFAULT_AUDIT_MS 30000
#define DEFAULT_RETRY_MS 1000

COUNTER(m3ua_refused_peers, "Connections to an M3UA server link that were refused");
COUNTER(m3ua_association_losses, "M3UA associations that ended");

/* §1.4.7: DATA never travels on stream 0, and one SLS keeps to one stream. */
static unsigned stream_for(const struct m3ua_link *link, const struct m3ua_message *message)
{
	unsigned streams = channel_streams(link->channel);

	return message->kind == M3UA_DATA && streams > 1 ? 1 + message->data.selection % (streams - 1) : 0;
}

int m3ua_link_send(struct m3ua_link *link, const struct m3ua_message *message)
{
	uint8_t buffer[CHANNEL_MESSAGE_MAX];
	struct writer writer = writer_of(buffer, sizeof(buffer));
	int result;

	if (!link->channel)
		return -ENOTCONN;
	result = m3ua_encode(message, &writer);
	if (result < 0)
		return result;
	log_debug(link->subject, "sending %s", m3ua_kind_name(message->kind));
	return channel_send(link->channel, writer_written(&writer), stream_for(link, message));
}

int m3ua_link_send_in_context(struct m3ua_link *link, struct m3ua_message message)
{
	uint8_t buffer[sizeof(uint32_t)];
	struct writer context = writer_of(buffer, sizeof(buffer));

	if (link->routing_context.present) {
		writer_u32(&context, link->routing_context.value);
		message.routing_contexts = writer_written(&context);
	}
	if (message.data.present || message.point_codes.data)
		message.network_appearance = link->options.network_appearance;
	return m3ua_link_send(link, &message);
}

static void await_heartbeat(struct m3ua_link *link)
{
	if (link->options.heartbeat_ms)
		timer_start(&link->heartbeat, link->options.heartbeat_ms);
}

/* §4.3.4.6: any message shows that the peer lives, so only a silent one is asked. */
static void heartbeat_due(struct timer *timer)
{
	struct m3ua_link *link = container_of(timer, struct m3ua_link, heartbeat);

	if (link->silent_beats++ > 0) {
		m3ua_link_abort(link, "no answer to the heartbeat");
		return;
	}
	m3ua_link_send(link, &(struct m3ua_message){ .kind = M3UA_BEAT });
	await_heartbeat(link);
}

static void heard_from_peer(struct m3ua_link *link)
{
	link->silent_beats = 0;
	await_heartbeat(link);
}

static void channel_is_up(void *owner)
{
	struct m3ua_link *link = owner;

	log_info(link->subject, "connected with %s", address_text(channel_remote(link->channel)).text);
	heard_from_peer(link);
	m3ua_link_connected(link);
}

static void channel_has_message(void *owner, struct slice message, unsigned stream)
{
	(void)stream;
	heard_from_peer(owner);
	m3ua_link_receive(owner, message);
}

static void close_channel(struct m3ua_link *link)
{
	channel_close(link->channel);
	link->channel = NULL;
}

static void channel_is_down(void *owner, const char *reason)
{
	struct m3ua_link *link = owner;

	log_limited(link->subject, "association lost: %s", reason);
	counter_increment(&m3ua_association_losses);
	if (link->options.role == M3UA_SERVER)
		close_channel(link);
	timer_stop(&link->heartbeat);
	m3ua_link_disconnected(link);
}

static const struct channel_handler channel_handler = { channel_is_up, channel_has_message, channel_is_down };

static int connect_link(struct m3ua_link *link, struct fault *fault)
{
	link->channel = channel_connect(link->m3ua->loop, &link->options.channel, &channel_handler, link, fault);
	return link->channel ? 0 : -EIO;
}

static void reconnect(struct timer *timer)
{
	struct m3ua_link *link = container_of(timer, struct m3ua_link, reconnect);
	struct fault fault;

	if (connect_link(link, &fault) == 0)
		return;
	log_limited(link->subject, "%s", fault.text);
	timer_start(timer, link->options.channel.retry_ms);
}

void m3ua_link_abort(struct m3ua_link *link, const char *reason)
{
	close_channel(link);
	if (link->options.role == M3UA_ASP)
		timer_start(&link->reconnect, link->options.channel.retry_ms);
	channel_is_down(link, reason);
}

static bool listen_together(const struct m3ua_link *a, const struct m3ua_link *b)
{
	return a->options.role == M3UA_SERVER && b->options.role == M3UA_SERVER &&
	       a->options.channel.transport == b->options.channel.transport &&
	       address_equal(&a->options.channel.local.items[0], &b->options.channel.local.items[0]);
}

/* In rising order of preference. */
enum claim { NO_CLAIM, OPEN, HOST_IN_USE, HOST_MATCHES, ADDRESS_MATCHES };

/* A named peer that connects again has restarted, and displaces its old association. A stranger displaces nobody. */
static enum claim claim_on(const struct m3ua_link *link, const struct address *peer)
{
	const struct address_list *remote = &link->options.channel.remote;
	bool is_open = !remote->count &&
		       (address_is_loopback(peer) || address_same_host(peer, &link->options.channel.local.items[0]));

	for (size_t i = 0; i < remote->count; i++) {
		is_open |= address_is_wildcard(&remote->items[i]);
		if (address_equal(&remote->items[i], peer))
			return ADDRESS_MATCHES;
		if (!address_port(&remote->items[i]) && address_same_host(&remote->items[i], peer))
			return link->channel ? HOST_IN_USE : HOST_MATCHES;
	}
	return is_open && !link->channel ? OPEN : NO_CLAIM;
}

static void admit(void *owner, struct channel *channel)
{
	struct m3ua_link *listening = owner, *link, *chosen = NULL;
	enum claim best = NO_CLAIM;

	TAILQ_FOREACH(link, &listening->m3ua->links, entry) {
		enum claim claim =
			listen_together(link, listening) ? claim_on(link, channel_remote(channel)) : NO_CLAIM;

		if (claim > best) {
			best = claim;
			chosen = link;
		}
	}
	if (!chosen) {
		counter_increment(&m3ua_refused_peers);
		log_limited(listening->subject, "refused %s: no free link has that peer",
			    address_text(channel_remote(channel)).text);
		return;
	}
	if (chosen->channel)
		m3ua_link_abort(chosen, "the peer has connected again");
	chosen->channel = channel;
	channel_accept(channel, &channel_handler, chosen);
}

static int listen_for(struct m3ua_link *link, struct fault *fault)
{
	struct channel_options options = link->options.channel;
	const struct m3ua_link *other;

	TAILQ_FOREACH(other, &link->m3ua->links, entry) {
		if (listen_together(link, other))
			return 0;
	}
	options.remote.count = 0;
	link->listener = channel_listen(link->m3ua->loop, &options, admit, link, fault);
	return link->listener ? 0 : -EIO;
}

static void complete_options(struct m3ua_link_options *options)
{
	options->channel.payload_protocol = PAYLOAD_PROTOCOL;
	options->channel.streams = STREAMS;
	options->channel.measure = m3ua_measure;
	if (!options->channel.retry_ms)
		options->channel.retry_ms = DEFAULT_RETRY_MS;
	if (!options->ack_ms)
		options->ack_ms = DEFAULT_ACK_MS;
	if (!options->audit_ms)
		options->audit_ms = DEFAULT_AUDIT_MS;
}

struct m3ua_link *m3ua_add_link(struct m3ua *m3ua, const struct m3ua_link_options *options, struct fault *fault)
{
	struct m3ua_link *link = malloc(sizeof(*link));
	struct fault cause;

	if (!link) {
		fault_set(fault, 0, "out of memory");
		return NULL;
	}
	*link = (struct m3ua_link){ .m3ua = m3ua, .options = *options, .routing_context = options->routing_context };
	complete_options(&link->options);
	snprintf(link->subject, sizeof(link->subject), "link %s", options->name);
	m3ua_link_machine_init(link);
	timer_init(&link->heartbeat, m3ua->loop, heartbeat_due);
	timer_init(&link->audit, m3ua->loop, m3ua_routes_audit);
	timer_init(&link->reconnect, m3ua->loop, reconnect);
	if ((options->role == M3UA_ASP ? connect_link(link, &cause) : listen_for(link, &cause)) < 0) {
		fault_set(fault, 0, "%s: %s", link->subject, cause.text);
		free(link);
		return NULL;
	}
	m3ua_link_set_alarm(link, true);
	TAILQ_INSERT_TAIL(&m3ua->links, link, entry);
	return link;
}

struct m3ua_link *m3ua_find_link(const struct m3ua *m3ua, const char *name)
{
	struct m3ua_link *link;

	TAILQ_FOREACH(link, &m3ua->links, entry) {
		if (strcasecmp(link->options.name, name) == 0)
			break;
	}
	return link;
}

static json_t *describe_link(const struct m3ua_link *link)
{
	const struct address *peer = &link->options.channel.remote.items[0];

	if (link->fsm.state != LINK_DISCONNECTED)
		peer = channel_remote(link->channel);
	return json_pack("{s:o, s:s, s:o, s:s, s:o, s:I, s:I}", "name", control_text(link->options.name), "role",
			 m3ua_role_names[link->options.role], "remote",
			 control_text(address_is_set(peer) ? address_text(peer).text : NULL), "state",
			 fsm_state_name(&link->fsm), "routing_context",
			 link->routing_context.present ? json_integer(link->routing_context.value) : json_null(),
			 "sent", (json_int_t)link->sent, "received", (json_int_t)link->received);
}

json_t *m3ua_describe_links(const struct m3ua *m3ua)
{
	json_t *rows = json_array();
	const struct m3ua_link *link;

	TAILQ_FOREACH(link, &m3ua->links, entry)
		json_array_append_new(rows, describe_link(link));
	return rows;
}

struct m3ua *m3ua_create(struct loop *loop)
{
	struct m3ua *m3ua = calloc(1, sizeof(*m3ua));

	if (m3ua) {
		m3ua->loop = loop;
		TAILQ_INIT(&m3ua->links);
	}
	return m3ua;
}

void m3ua_destroy(struct m3ua *m3ua)
{
	struct m3ua_link *link, *next;

	if (!m3ua)
		return;
	m3ua_link_sets_destroy(m3ua);
	TAILQ_FOREACH(link, &m3ua->links, entry) {
		if (link->options.role == M3UA_ASP && link->fsm.state >= LINK_INACTIVE)
			m3ua_link_send(link, &(struct m3ua_message){ .kind = M3UA_ASPDN });
		close_channel(link);
	}
	for (link = TAILQ_FIRST(&m3ua->links); link; link = next) {
		next = TAILQ_NEXT(link, entry);
		channel_listener_close(link->listener);
		m3ua_link_set_alarm(link, false);
		fsm_stop(&link->fsm);
		timer_stop(&link->heartbeat);
		timer_stop(&link->audit);
		timer_stop(&link->reconnect);
		idmap_free(&link->routes_by_label);
		free(link);
	}
	free(m3ua);
}
