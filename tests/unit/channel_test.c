/* Channels between two ends in one process, on each transport. */
#include "common/base/cursor.h"
#include "common/net/channel.h"
#include "common/net/socket.h"
#include "tests/unit/busy_loop.h"
#include "tests/unit/unit.h"

#include <errno.h>
#include <unistd.h>

#define PATIENCE_MS 20000

struct end {
	struct channel *channel;
	unsigned ups, downs, messages, last_stream;
	unsigned close_after; /* this many messages; 0 for never */
	size_t last_length;
	bool refuse;
	unsigned offers;
};

struct rig {
	struct loop *loop;
	struct channel_options options;
	struct channel_listener *listener;
	struct end server, client;
};

static struct rig rig;

#define RUN_UNTIL(condition)                                                                                           \
	for (uint64_t deadline = loop_now(rig.loop) + PATIENCE_MS; !(condition); loop_step(rig.loop, 10))              \
	assert_true(loop_now(rig.loop) < deadline)

/* A test message starts with its length and its number. */
static ssize_t measure(struct slice bytes)
{
	struct reader reader = reader_of(bytes);
	uint32_t length = reader_u32(&reader);

	return reader.failed ? 0 : (ssize_t)length;
}

static int send_numbered(struct end *end, uint32_t number, size_t length, unsigned stream)
{
	static uint8_t buffer[CHANNEL_MESSAGE_MAX + 1];
	struct writer writer = writer_of(buffer, sizeof(buffer));

	writer_u32(&writer, (uint32_t)length);
	writer_u32(&writer, number);
	return channel_send(end->channel, slice_of(buffer, length), stream);
}

static void close_end(struct end *end)
{
	channel_close(end->channel);
	end->channel = NULL;
}

static void on_up(void *owner)
{
	struct end *end = owner;

	end->ups++;
	end->messages = 0;
}

static void on_message(void *owner, struct slice message, unsigned stream)
{
	struct reader reader = reader_of(message);
	struct end *end = owner;

	assert_int_equal(reader_u32(&reader), message.length);
	assert_int_equal(reader_u32(&reader), end->messages++);
	end->last_stream = stream;
	end->last_length = message.length;
	if (end->messages == end->close_after)
		close_end(end);
}

static void on_down(void *owner, const char *reason)
{
	struct end *end = owner;

	assert_non_null(reason);
	end->downs++;
	if (end == &rig.server)
		close_end(end);
}

static const struct channel_handler handler = { on_up, on_message, on_down };

static void on_incoming(void *owner, struct channel *channel)
{
	struct end *end = owner;

	end->offers++;
	if (end->refuse)
		return;
	close_end(end);
	end->channel = channel;
	channel_accept(channel, &handler, end);
}

/* A loopback address of this process's own, so that test programs can run side by side. */
static struct address_list own_address(unsigned port)
{
	struct address_list list = { .count = 1 };

	list.items[0].v4 = (struct sockaddr_in){ .sin_family = AF_INET, .sin_port = htons((uint16_t)port) };
	list.items[0].v4.sin_addr.s_addr = htonl(0x7ffe0000U | ((unsigned)getpid() % 0xfffe + 1));
	return list;
}

static void start_listening(void)
{
	struct channel_options options = rig.options;
	struct fault fault;

	options.local = own_address(2905);
	rig.listener = channel_listen(rig.loop, &options, on_incoming, &rig.server, &fault);
	if (!rig.listener && strstr(fault.text, "CAP_NET_RAW"))
		skip();
	assert_non_null(rig.listener);
}

static void start_connecting(void)
{
	struct channel_options options = rig.options;
	struct fault fault;

	options.local = own_address(0);
	options.remote = own_address(2905);
	rig.client.channel = channel_connect(rig.loop, &options, &handler, &rig.client, &fault);
	if (!rig.client.channel && strstr(fault.text, "CAP_NET_RAW"))
		skip();
	assert_non_null(rig.client.channel);
}

static void connect_both(void)
{
	start_listening();
	start_connecting();
	RUN_UNTIL(rig.client.ups);
}

static int set_up(void **state)
{
	rig = (struct rig){ .loop = loop_create() };
	rig.options = (struct channel_options){
		.transport = *(enum channel_transport *)*state, .streams = 4, .retry_ms = 1, .measure = measure
	};
	return 0;
}

static int tear_down(void **state)
{
	(void)state;
	close_end(&rig.client);
	close_end(&rig.server);
	channel_listener_close(rig.listener);
	loop_destroy(rig.loop);
	return 0;
}

TEST(gathered_messages_keep_their_order_and_outlast_a_close)
{
	uint64_t seed = 1;

	connect_both();
	fall_behind(rig.loop);
	for (uint32_t i = 0; i < 100; i++)
		assert_int_equal(send_numbered(&rig.client, i, i % 10 ? 8 + random_below(&seed, 300) : 2000, 0), 0);
	assert_int_equal(send_numbered(&rig.client, 100, 8, 0), 0);
	close_end(&rig.client);
	RUN_UNTIL(rig.server.downs);
	assert_int_equal(rig.server.messages, 101);
}

TEST(messages_cross_whole_both_ways)
{
	bool sctp = rig.options.transport == CHANNEL_SCTP || rig.options.transport == CHANNEL_SCTP_UDP;

	connect_both();
	assert_int_equal(send_numbered(&rig.client, 0, 60000, 6), 0);
	RUN_UNTIL(rig.server.messages == 1);
	assert_int_equal(rig.server.last_length, 60000);
	assert_int_equal(rig.server.last_stream, sctp ? 2 : 0);
	assert_int_equal(send_numbered(&rig.server, 0, 8, 0), 0);
	RUN_UNTIL(rig.client.messages == 1);
	assert_int_equal(send_numbered(&rig.client, 1, CHANNEL_MESSAGE_MAX + 1, 0), -EMSGSIZE);
}

TEST(a_wildcard_listener_answers_from_the_address_that_was_called)
{
	struct channel_options server = rig.options, client = rig.options;
	unsigned port = 10000 + (unsigned)getpid() % 9000;

	server.local = client.remote = own_address(port);
	server.local.items[0].v4.sin_addr.s_addr = htonl(INADDR_ANY);
	rig.listener = channel_listen(rig.loop, &server, on_incoming, &rig.server, NULL);
	if (!rig.listener)
		skip(); /* another test has the port on some address */
	rig.client.channel = channel_connect(rig.loop, &client, &handler, &rig.client, NULL);
	RUN_UNTIL(rig.client.ups);
	assert_int_equal(send_numbered(&rig.client, 0, 8, 0), 0);
	RUN_UNTIL(rig.server.messages);
	assert_int_equal(send_numbered(&rig.server, 0, 8, 0), 0);
	RUN_UNTIL(rig.client.messages);
}

TEST(a_backlog_is_bounded_and_drains_in_order)
{
	unsigned sent = 0;

	connect_both();
	while (send_numbered(&rig.client, sent, 9000, 0) == 0)
		assert_true(++sent < 10000);
	assert_int_equal(send_numbered(&rig.client, sent, 9000, 0), -ENOBUFS);
	RUN_UNTIL(rig.server.messages == sent);
}

TEST(a_client_keeps_trying_until_the_server_takes_it)
{
	start_connecting();
	loop_step(rig.loop, 0);
	assert_int_equal(send_numbered(&rig.client, 0, 8, 0), -ENOTCONN);
	rig.server.refuse = true;
	start_listening();
	RUN_UNTIL(rig.server.offers >= 2);
	assert_int_equal(rig.server.ups, 0);
	rig.server.refuse = false;
	RUN_UNTIL(rig.server.ups && rig.client.ups > rig.client.downs);
}

TEST(closing_while_data_arrives_again_and_again)
{
	connect_both();
	rig.server.close_after = 3;
	for (unsigned round = 1; round <= 100; round++) {
		RUN_UNTIL(rig.client.ups == round);
		for (unsigned i = 0; i < 20; i++)
			send_numbered(&rig.client, i, 500, 0);
		RUN_UNTIL(rig.client.downs == round);
	}
}

TEST(an_impossible_length_ends_the_connection)
{
	connect_both();
	channel_send(rig.client.channel, slice_of("\x7f\xff\xff\xff", 4), 0);
	RUN_UNTIL(rig.server.downs == 1);
}

TEST(stray_datagrams_do_not_disturb_an_association)
{
	struct address_list server = own_address(2905);
	uint64_t seed = 3;

	connect_both();
	RUN_UNTIL(rig.server.ups);
	for (unsigned i = 0; i < 1500; i++) {
		struct address_list stranger = own_address(10000 + i);
		int fd = socket_open_udp(&stranger.items[0], NULL);
		uint8_t packet[40] = { 0x0b, 0x59, 0x0b, 0x59 };

		for (size_t j = 4; j < sizeof(packet); j++)
			packet[j] = (uint8_t)random_below(&seed, 256);
		sendto(fd, packet, 4 + i % 37, 0, &server.items[0].any, address_length(&server.items[0]));
		close(fd);
		loop_step(rig.loop, 0);
	}
	assert_int_equal(send_numbered(&rig.client, 0, 8, 0), 0);
	RUN_UNTIL(rig.server.messages == 1);
	assert_int_equal(rig.server.offers, 1);
}

#define OVER(transport, test)                                                                                          \
	{                                                                                                              \
#test " over " #transport, test, set_up, tear_down, &(transport)                                       \
	}
#define OVER_CONNECTIONS(test) OVER(tcp, test), OVER(sctp, test), OVER(sctp_udp, test)

int main(void)
{
	enum channel_transport udp = CHANNEL_UDP, tcp = CHANNEL_TCP, sctp = CHANNEL_SCTP, sctp_udp = CHANNEL_SCTP_UDP;
	const struct CMUnitTest tests[] = {
		OVER(udp, messages_cross_whole_both_ways),
		OVER_CONNECTIONS(messages_cross_whole_both_ways),
		OVER(udp, a_wildcard_listener_answers_from_the_address_that_was_called),
		OVER(sctp_udp, a_wildcard_listener_answers_from_the_address_that_was_called),
		OVER_CONNECTIONS(a_backlog_is_bounded_and_drains_in_order),
		OVER_CONNECTIONS(a_client_keeps_trying_until_the_server_takes_it),
		OVER_CONNECTIONS(closing_while_data_arrives_again_and_again),
		OVER(tcp, gathered_messages_keep_their_order_and_outlast_a_close),
		OVER(tcp, an_impossible_length_ends_the_connection),
		OVER(sctp_udp, stray_datagrams_do_not_disturb_an_association),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
