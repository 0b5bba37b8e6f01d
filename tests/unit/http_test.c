/* HTTP clients that are idle, slow or too many, on the injected clock. */
#include "common/base/http.h"
#include "common/net/socket.h"
#include "tests/unit/unit.h"

#include <errno.h>
#include <unistd.h>

#define REQUEST "GET /nothing HTTP/1.1\r\nHost: gateway\r\n\r\n"
#define TURNS_MAX 2000
#define HOST_CONNECTIONS 16

static struct loop *loop;
static struct control *control;
static struct http *http;
static struct address server;

/* An address of this process's own, as the scenarios' networks are. */
static int start(void **state)
{
	char text[32];

	(void)state;
	snprintf(text, sizeof(text), "127.253.%d.%d:9101", getpid() / 250 % 250, 1 + getpid() % 250);
	loop = loop_create_simulated();
	control = control_create(loop, NULL, NULL);
	address_parse(&server, slice_of_string(text));
	http = http_create(loop, &server, control, NULL, NULL);
	return http ? 0 : -1;
}

static int stop(void **state)
{
	(void)state;
	http_destroy(http);
	control_destroy(control);
	loop_destroy(loop);
	return 0;
}

static int connect_from(const char *host)
{
	struct address local;
	int fd = socket(AF_INET, SOCK_STREAM, 0);

	address_parse_host(&local, slice_of_string(host));
	assert_return_code(bind(fd, &local.any, address_length(&local)), errno);
	assert_return_code(connect(fd, &server.any, address_length(&server)), errno);
	return fd;
}

static void say(int fd, const char *text)
{
	send(fd, text, strlen(text), MSG_NOSIGNAL);
}

/* Serves until `fd` has had a whole response, or has been closed. */
static bool is_answered(int fd)
{
	for (int turn = 0; turn < TURNS_MAX; turn++) {
		char text[1024];
		ssize_t length = recv(fd, text, sizeof(text), MSG_DONTWAIT);

		if (length == 0 || (length < 0 && errno != EAGAIN))
			return false;
		if (length > 0 && slice_contains(slice_of(text, (size_t)length), "not found"))
			return true;
		loop_step(loop, 10);
		loop_advance(loop, 1);
	}
	fail_msg("the connection got nothing and is still open");
	return false;
}

static bool is_served(int fd)
{
	say(fd, REQUEST);
	return is_answered(fd);
}

TEST(a_request_must_be_whole_by_the_deadline)
{
	int idle = connect_from("127.0.0.1"), dripping = connect_from("127.0.0.1"), late = connect_from("127.0.0.1");

	say(dripping, "GET / HTTP/1.1\r\nHost: ");
	for (unsigned ms = 1000; ms < HTTP_DEADLINE_MS; ms += 1000) {
		say(dripping, "x");
		loop_step(loop, 10);
		loop_advance(loop, 1000);
	}
	assert_true(is_served(late));
	loop_advance(loop, HTTP_DEADLINE_MS / 2);
	assert_false(is_answered(idle));
	assert_false(is_answered(dripping));
	close(idle);
	close(dripping);
	close(late);
}

TEST(one_host_cannot_take_every_connection)
{
	int greedy[HOST_CONNECTIONS + 1], other;

	for (int i = 0; i <= HOST_CONNECTIONS; i++)
		greedy[i] = connect_from("127.0.0.1");
	other = connect_from("127.0.0.2");
	assert_false(is_served(greedy[HOST_CONNECTIONS]));
	assert_true(is_served(other));
	assert_true(is_served(greedy[HOST_CONNECTIONS - 1]));
	close(other);
	for (int i = 0; i <= HOST_CONNECTIONS; i++)
		close(greedy[i]);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup_teardown(a_request_must_be_whole_by_the_deadline, start, stop),
		cmocka_unit_test_setup_teardown(one_host_cannot_take_every_connection, start, stop),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
