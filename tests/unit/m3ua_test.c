/* M3UA links and link sets on the simulated clock. The test stands in for the channels, and plays their peers. */
#include "common/base/log.h"
#include "common/ss7/m3ua.h"
#include "tests/unit/transcript.h"

#include <errno.h>

#define OURS 1
#define THEIRS 10

struct channel {
	const char *name; /* NULL while closed */
	struct address remote;
	const struct channel_handler *handler;
	void *owner;
};

struct channel_listener {
	void (*incoming)(void *owner, struct channel *channel);
	void *owner;
	unsigned count;
};

static struct loop *loop;
static struct m3ua *m3ua;
static struct m3ua_link_set *set;
static struct transcript transcript;
static struct channel channels[4];
static struct channel_listener the_listener;
static unsigned last_stream;

static struct channel *const a = &channels[0], *const b = &channels[1];

static struct channel *open_channel(void)
{
	static const char *const names[] = { "a", "b", "c", "d" };
	size_t i = 0;

	while (channels[i].name)
		i++;
	channels[i] = (struct channel){ .name = names[i] };
	return &channels[i];
}

struct channel *channel_connect(struct loop *on, const struct channel_options *options,
				const struct channel_handler *handler, void *owner, struct fault *fault)
{
	struct channel *channel = open_channel();

	(void)on, (void)options, (void)fault;
	channel_accept(channel, handler, owner);
	return channel;
}

struct channel_listener *channel_listen(struct loop *on, const struct channel_options *options,
					void (*incoming)(void *owner, struct channel *channel), void *owner,
					struct fault *fault)
{
	(void)on, (void)options, (void)fault;
	the_listener = (struct channel_listener){ incoming, owner, the_listener.count + 1 };
	return &the_listener;
}

void channel_accept(struct channel *channel, const struct channel_handler *handler, void *owner)
{
	channel->handler = handler;
	channel->owner = owner;
}

void channel_listener_close(struct channel_listener *listener)
{
	if (listener)
		listener->count--;
}

void channel_close(struct channel *channel)
{
	if (!channel)
		return;
	writer_printf(transcript_entry(&transcript), "%s closed", channel->name);
	channel->name = NULL;
}

unsigned channel_streams(const struct channel *channel)
{
	(void)channel;
	return 5;
}

const struct address *channel_remote(const struct channel *channel)
{
	return &channel->remote;
}

int channel_send(struct channel *channel, struct slice message, unsigned stream)
{
	static const char *const states[] = { [2] = "inactive", "active", "pending" };
	struct writer *entry = transcript_entry(&transcript);
	struct m3ua_message sent;

	assert_int_equal(m3ua_decode(&sent, message, NULL), 0);
	writer_printf(entry, "%s %s", channel->name, m3ua_kind_name(sent.kind));
	if (sent.error.present)
		writer_printf(entry, " %s", m3ua_error_name(sent.error.value));
	if (sent.status.present)
		writer_printf(entry, " %s",
			      sent.status.value == M3UA_ALTERNATE_ASP_ACTIVE ? "alternate"
									     : states[(uint8_t)sent.status.value]);
	if (sent.data.present)
		writer_printf(entry, " %.*s", SLICE_ARGS(sent.data.payload));
	last_stream = stream;
	return 0;
}

static void note_message(void *owner, struct slice payload)
{
	(void)owner;
	writer_printf(transcript_entry(&transcript), "got %.*s", SLICE_ARGS(payload));
}

static void note_reachable(void *owner, bool reachable)
{
	(void)owner;
	writer_string(transcript_entry(&transcript), reachable ? "reachable" : "unreachable");
}

static void note_user_unavailable(void *owner)
{
	(void)owner;
	writer_string(transcript_entry(&transcript), "no user");
}

#define expect(text) assert_string_equal(transcript_take(&transcript), text)
#define expect_after(ms, text) (loop_advance(loop, (ms)-1), expect(""), loop_advance(loop, 1), expect(text))
#define peer_sends(channel, ...) deliver(channel, &(struct m3ua_message){ .kind = __VA_ARGS__ })
#define WORD(...) slice_of((uint8_t[4]){ __VA_ARGS__ }, 4)
#define ABOUT(point_code) .point_codes = WORD(0, 0, 0, point_code)
#define DATA_FROM(origin, user) M3UA_DATA, .data = { true, origin, OURS, user, .payload = slice_of_string("x") }
#define DATA DATA_FROM(THEIRS, M3UA_SERVICE_ISUP)

static void deliver(struct channel *channel, const struct m3ua_message *message)
{
	uint8_t buffer[128];
	struct writer writer = writer_of(buffer, sizeof(buffer));

	assert_int_equal(m3ua_encode(message, &writer), 0);
	channel->handler->message(channel->owner, writer_written(&writer), 0);
}

static int send_text(unsigned selection, const char *text)
{
	return m3ua_send(set, selection, slice_of_string(text));
}

/* One set of `count` links with these options. A server's peers are 127.0.0.10 and on, if `named_peers`. */
static void start(struct m3ua_link_options link, size_t count, bool override, bool named_peers)
{
	static const struct m3ua_handler handler = { note_message, note_reachable,
						     .user_unavailable = note_user_unavailable };
	struct m3ua_link_set_options options = { .link_count = count,
						 .override = override,
						 .local_point_code = OURS,
						 .remote_point_code = THEIRS,
						 .service = M3UA_SERVICE_ISUP,
						 .recovery_ms = 2000 };

	link.name = "test";
	address_parse(&link.channel.local.items[0], slice_of_string("127.0.0.1:2905"));
	link.channel.remote.count = named_peers;
	for (size_t i = 0; i < count; i++) {
		address_parse_host(&link.channel.remote.items[0], slice_of_string(i ? "127.0.0.11" : "127.0.0.10"));
		options.links[i] = m3ua_add_link(m3ua, &link, NULL);
	}
	set = m3ua_add_link_set(m3ua, &options, &handler, NULL);
}

static void activate(struct channel *channel)
{
	channel->handler->up(channel->owner);
	peer_sends(channel, M3UA_ASPUP_ACK);
	peer_sends(channel, M3UA_ASPAC_ACK);
	transcript_take(&transcript);
}

static void start_active(struct m3ua_link_options link, size_t count, bool override)
{
	start(link, count, override, false);
	for (size_t i = 0; i < count; i++)
		activate(&channels[i]);
}

static void cut(struct channel *channel)
{
	channel->handler->down(channel->owner, "cut");
}

static bool peer_connects(const char *from)
{
	struct channel *channel = open_channel();

	address_parse(&channel->remote, slice_of_string(from));
	the_listener.incoming(the_listener.owner, channel);
	if (channel->handler)
		channel->handler->up(channel->owner);
	else
		channel->name = NULL;
	return channel->handler != NULL;
}

static const struct m3ua_link_options asp = { .role = M3UA_ASP }, server = { .role = M3UA_SERVER };

TEST(an_asp_repeats_each_step_until_it_is_acknowledged)
{
	start(asp, 1, false, false);
	assert_int_equal(send_text(0, "x"), -EHOSTUNREACH);
	a->handler->up(a->owner);
	expect("a ASP Up");
	expect_after(2000, "a ASP Up");
	peer_sends(a, DATA);
	peer_sends(a, M3UA_ASPUP_ACK);
	expect("a ASP Active");
	peer_sends(a, M3UA_ERR, .error = { true, M3UA_MANAGEMENT_BLOCKING });
	expect_after(2000, "a ASP Active");
	peer_sends(a, M3UA_ASPAC_ACK);
	expect("reachable");
	assert_int_equal(last_stream, 0);
	send_text(4, "x");
	assert_int_equal(last_stream, 1);
	m3ua_destroy(m3ua);
	m3ua = NULL;
	expect("a DATA x, a ASP Down, a closed");
}

TEST(data_that_overtakes_the_acknowledgement_is_taken)
{
	start(asp, 1, false, false);
	a->handler->up(a->owner);
	peer_sends(a, M3UA_ASPUP_ACK);
	peer_sends(a, DATA);
	peer_sends(a, M3UA_ASPAC_ACK);
	expect("a ASP Up, a ASP Active, reachable, got x");
}

TEST(an_asp_that_is_put_down_works_its_way_back)
{
	start_active(asp, 1, false);
	peer_sends(a, M3UA_ASPIA_ACK);
	peer_sends(a, M3UA_ASPAC_ACK);
	expect("a ASP Active, unreachable, reachable");
	peer_sends(a, M3UA_ASPDN_ACK);
	expect("a ASP Up, unreachable");
}

TEST(a_silent_peer_is_asked_and_then_given_up)
{
	start_active((struct m3ua_link_options){ .heartbeat_ms = 700 }, 1, false);
	expect_after(700, "a BEAT");
	peer_sends(a, M3UA_BEAT_ACK);
	expect_after(700, "a BEAT");
	expect_after(700, "a closed, unreachable");
	loop_advance(loop, 1000);
	a->handler->up(a->owner);
	expect("a ASP Up");
}

TEST(only_a_wrong_context_is_refused_not_a_missing_one)
{
	start_active((struct m3ua_link_options){ .routing_context = { true, 5 }, .network_appearance = { true, 6 } }, 1,
		     false);
	peer_sends(a, DATA);
	peer_sends(a, DATA, .routing_contexts = WORD(0, 0, 0, 5), .network_appearance = { true, 6 });
	peer_sends(a, DATA, .routing_contexts = WORD(0, 0, 0, 6));
	peer_sends(a, DATA, .network_appearance = { true, 5 });
	expect("got x, got x, a ERR invalid routing context, a ERR invalid network appearance");
	peer_sends(a, M3UA_ERR, .routing_contexts = WORD(0, 0, 0, 6));
	peer_sends(a, DATA_FROM(THEIRS + 1, M3UA_SERVICE_ISUP));
	expect("");
}

TEST(a_failure_moves_only_its_own_flows_and_the_way_back_keeps_their_order)
{
	start_active(asp, 2, false);
	send_text(0, "even");
	send_text(1, "odd");
	expect("a DATA even, b DATA odd");
	cut(b);
	send_text(1, "first");
	expect("a DATA first");
	activate(b);
	send_text(1, "second");
	send_text(0, "even");
	send_text(3, "other");
	send_text(1, "third");
	expect("a DATA even, b DATA other");
	expect_after(500, "b DATA second, b DATA third");
}

TEST(override_uses_the_first_link_that_works)
{
	start_active(asp, 2, true);
	send_text(1, "x");
	cut(a);
	send_text(1, "y");
	expect("a DATA x, b DATA y");
}

TEST(an_overridden_asp_stands_by_until_it_is_needed)
{
	start_active((struct m3ua_link_options){ .traffic_mode = M3UA_OVERRIDE }, 2, true);
	peer_sends(a, M3UA_NTFY, .status = { true, M3UA_ALTERNATE_ASP_ACTIVE });
	send_text(0, "x");
	expect("b DATA x");
	cut(b);
	send_text(0, "kept");
	peer_sends(a, M3UA_ASPAC_ACK);
	expect("unreachable, a ASP Active, a DATA kept, reachable");
	peer_sends(a, M3UA_NTFY, .status = { true, M3UA_ALTERNATE_ASP_ACTIVE });
	peer_sends(a, M3UA_NTFY, .status = { true, M3UA_AS_PENDING });
	expect("unreachable, a ASP Active");
}

TEST(messages_are_kept_for_the_recovery_time_and_up_to_a_limit)
{
	unsigned kept = 0;

	start_active(asp, 1, false);
	cut(a);
	while (send_text(0, "x") == 0)
		kept++;
	assert_in_range(kept, 10000, 100000);
	loop_advance(loop, 2000);
	assert_int_equal(send_text(0, "x"), -EHOSTUNREACH);
	a->handler->up(a->owner);
	peer_sends(a, M3UA_ASPUP_ACK);
	peer_sends(a, M3UA_ASPAC_ACK);
	expect("unreachable, a ASP Up, a ASP Active, reachable");
}

TEST(destinations_are_followed_per_link_and_audited)
{
	start_active(asp, 2, false);
	peer_sends(a, M3UA_DUNA, ABOUT(THEIRS + 1));
	send_text(0, "x");
	peer_sends(a, M3UA_DUNA, .point_codes = WORD(3, 0, 0, 15));
	send_text(0, "y");
	expect("a DATA x, b DATA y");
	peer_sends(b, M3UA_DUNA, .point_codes = WORD(255));
	expect("unreachable");
	expect_after(30000, "a DAUD, b DAUD");
	peer_sends(a, M3UA_DRST, ABOUT(THEIRS));
	peer_sends(b, M3UA_DAVA, ABOUT(THEIRS));
	send_text(0, "z");
	expect("reachable, b DATA z");
	expect_after(30000, "a DAUD");
}

TEST(congestion_counts_when_every_link_reports_it_and_passes_by_itself)
{
	start_active(asp, 2, false);
	peer_sends(a, M3UA_SCON, ABOUT(THEIRS));
	assert_false(m3ua_congested(set));
	peer_sends(b, M3UA_SCON, ABOUT(THEIRS), .congestion = { true, 2 });
	assert_true(m3ua_congested(set));
	peer_sends(b, M3UA_SCON, ABOUT(THEIRS), .congestion = { true, 0 });
	assert_false(m3ua_congested(set));
	peer_sends(b, M3UA_SCON, ABOUT(THEIRS));
	loop_advance(loop, 5000);
	assert_false(m3ua_congested(set));
}

TEST(dupu_reaches_only_the_user_that_it_names)
{
	start_active(asp, 1, false);
	peer_sends(a, M3UA_DUPU, ABOUT(THEIRS), .user_cause = { true, M3UA_SERVICE_H248 });
	expect("");
	peer_sends(a, M3UA_DUPU, ABOUT(THEIRS), .user_cause = { true, 0x20000 | M3UA_SERVICE_ISUP });
	expect("no user");
}

TEST(a_server_follows_its_asp_through_every_state)
{
	start(server, 1, false, false);
	peer_connects("127.0.0.10:1");
	peer_sends(a, M3UA_ASPAC);
	peer_sends(a, M3UA_ASPUP);
	peer_sends(a, DATA);
	expect("a ERR unexpected message, a ASP Up Ack, a NTFY inactive, a ERR unexpected message");
	peer_sends(a, M3UA_ASPAC, .traffic_mode = { true, 3 });
	peer_sends(a, M3UA_ASPAC);
	peer_sends(a, DATA);
	expect("a ERR unsupported traffic mode type, a ASP Active Ack, a NTFY active, reachable, got x");
	peer_sends(a, M3UA_DAUD, ABOUT(OURS));
	peer_sends(a, M3UA_DAUD, ABOUT(77));
	peer_sends(a, DATA_FROM(THEIRS, 3));
	expect("a DAVA, a DUNA, a DUPU");
	peer_sends(a, M3UA_ASPIA);
	expect("a ASP Inactive Ack, a NTFY pending, unreachable");
	expect_after(2000, "a NTFY inactive");
	peer_sends(a, M3UA_ASPDN);
	expect("a ASP Down Ack");
	expect_after(10000, "a closed");
}

TEST(a_second_asp_overrides_the_first_which_is_called_back)
{
	start(server, 2, false, true);
	assert_int_equal(the_listener.count, 1);
	peer_connects("127.0.0.10:1");
	peer_connects("127.0.0.11:1");
	peer_sends(a, M3UA_ASPUP);
	peer_sends(a, M3UA_ASPAC, .traffic_mode = { true, M3UA_OVERRIDE });
	transcript_take(&transcript);
	peer_sends(b, M3UA_ASPUP);
	peer_sends(b, M3UA_ASPAC, .traffic_mode = { true, M3UA_OVERRIDE });
	send_text(0, "x");
	expect("b ASP Up Ack, b NTFY active, b ASP Active Ack, a NTFY alternate, b DATA x");
	cut(b);
	send_text(0, "kept");
	expect("b closed, a NTFY pending, unreachable");
	peer_sends(a, M3UA_ASPAC);
	expect("a ASP Active Ack, a NTFY active, a DATA kept, reachable");
}

TEST(a_server_admits_only_its_peer_who_may_connect_again)
{
	start((struct m3ua_link_options){ .role = M3UA_SERVER, .asp_identifier = { true, 8 } }, 1, false, true);
	assert_false(peer_connects("127.0.0.99:1"));
	assert_true(peer_connects("127.0.0.10:1"));
	peer_sends(a, M3UA_ASPUP, .asp_identifier = { true, 9 });
	assert_true(peer_connects("127.0.0.10:2"));
	expect("a ERR invalid ASP identifier, a closed");
}

TEST(an_open_server_keeps_the_peer_that_it_has)
{
	start(server, 1, false, false);
	assert_true(peer_connects("127.0.0.10:1"));
	assert_false(peer_connects("127.0.0.10:2"));
}

static int set_up(void **state)
{
	(void)state;
	loop = loop_create_simulated();
	m3ua = m3ua_create(loop);
	return 0;
}

static int tear_down(void **state)
{
	(void)state;
	m3ua_destroy(m3ua);
	loop_destroy(loop);
	transcript_take(&transcript);
	return 0;
}

#define M3UA_TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	static const struct CMUnitTest tests[] = {
		M3UA_TEST(an_asp_repeats_each_step_until_it_is_acknowledged),
		M3UA_TEST(data_that_overtakes_the_acknowledgement_is_taken),
		M3UA_TEST(an_asp_that_is_put_down_works_its_way_back),
		M3UA_TEST(a_silent_peer_is_asked_and_then_given_up),
		M3UA_TEST(only_a_wrong_context_is_refused_not_a_missing_one),
		M3UA_TEST(a_failure_moves_only_its_own_flows_and_the_way_back_keeps_their_order),
		M3UA_TEST(override_uses_the_first_link_that_works),
		M3UA_TEST(an_overridden_asp_stands_by_until_it_is_needed),
		M3UA_TEST(messages_are_kept_for_the_recovery_time_and_up_to_a_limit),
		M3UA_TEST(destinations_are_followed_per_link_and_audited),
		M3UA_TEST(congestion_counts_when_every_link_reports_it_and_passes_by_itself),
		M3UA_TEST(dupu_reaches_only_the_user_that_it_names),
		M3UA_TEST(a_server_follows_its_asp_through_every_state),
		M3UA_TEST(a_second_asp_overrides_the_first_which_is_called_back),
		M3UA_TEST(a_server_admits_only_its_peer_who_may_connect_again),
		M3UA_TEST(an_open_server_keeps_the_peer_that_it_has),
	};

	log_set_level(LOG_LEVEL_ERROR);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
