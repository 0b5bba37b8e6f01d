/* Drives libmicrohttpd from the loop, through its epoll descriptor. */
#include "common/base/http.h"

#include "common/base/counter.h"
#include "common/net/socket.h"

#include <errno.h>
#include <microhttpd.h>
#include <stdlib.h>
#include <unistd.h>

#define CONNECTIONS_MAX 64U
#define IDLE_TIMEOUT_S 10U

struct http {
	struct MHD_Daemon *server;
	struct watch watch;
	struct timer timer;
	json_t *(*status)(void *owner);
	void *owner;
};

static unsigned write_health(json_t *status, FILE *body)
{
	bool ready = json_is_true(json_object_get(status, "ready"));

	fputs(ready ? "ready\n" : "not ready\n", body);
	return ready ? MHD_HTTP_OK : MHD_HTTP_SERVICE_UNAVAILABLE;
}

static unsigned write_metrics(json_t *status, FILE *body)
{
	const char *name;
	json_t *value;

	json_object_foreach(status, name, value) {
		if (!json_is_number(value) && !json_is_boolean(value))
			continue;
		fprintf(body, "# HELP imsgw_%s The value of '%s' in gwctl status\n", name, name);
		fprintf(body, "# TYPE imsgw_%s gauge\nimsgw_%s %.10g\n", name, name,
			json_is_true(value) ? 1 : json_number_value(value));
	}
	for (const struct counter *counter = counter_first(); counter; counter = counter->next) {
		fprintf(body, "# HELP imsgw_%s_total %s\n", counter->name, counter->help);
		fprintf(body, "# TYPE imsgw_%s_total counter\nimsgw_%s_total %llu\n", counter->name, counter->name,
			(unsigned long long)counter->value);
	}
	return MHD_HTTP_OK;
}

static const struct {
	const char *path;
	unsigned (*write)(json_t *status, FILE *body);
} pages[] = { { "/healthz", write_health }, { "/metrics", write_metrics } };

static unsigned write_page(struct http *http, const char *method, const char *path, FILE *body)
{
	if (strcmp(method, MHD_HTTP_METHOD_GET) != 0 && strcmp(method, MHD_HTTP_METHOD_HEAD) != 0) {
		fputs("read-only: use GET\n", body);
		return MHD_HTTP_METHOD_NOT_ALLOWED;
	}
	for (size_t i = 0; i < ARRAY_SIZE(pages); i++) {
		if (strcmp(path, pages[i].path) == 0) {
			json_t *status = http->status(http->owner);
			unsigned code = pages[i].write(status, body);

			json_decref(status);
			return code;
		}
	}
	fputs("not found: try /healthz or /metrics\n", body);
	return MHD_HTTP_NOT_FOUND;
}

static enum MHD_Result respond(void *user, struct MHD_Connection *connection, const char *path, const char *method,
			       const char *version, const char *upload, size_t *upload_size, void **request)
{
	char *text = NULL;
	size_t length = 0;
	FILE *body = open_memstream(&text, &length);
	struct MHD_Response *response;
	enum MHD_Result result;
	unsigned code;

	(void)version, (void)upload, (void)upload_size, (void)request;
	if (!body)
		return MHD_NO;
	code = write_page(user, method, path, body);
	response = fclose(body) == 0 ? MHD_create_response_from_buffer(length, text, MHD_RESPMEM_MUST_COPY) : NULL;
	free(text);
	if (!response)
		return MHD_NO;
	MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE, "text/plain; charset=utf-8");
	MHD_add_response_header(response, MHD_HTTP_HEADER_ALLOW, "GET, HEAD");
	result = MHD_queue_response(connection, code, response);
	MHD_destroy_response(response);
	return result;
}

static void run(struct http *http)
{
	MHD_UNSIGNED_LONG_LONG ms;

	MHD_run(http->server);
	if (MHD_get_timeout(http->server, &ms) == MHD_YES)
		timer_start(&http->timer, MAX(ms, 1));
}

static void run_when_ready(struct watch *watch, unsigned events)
{
	(void)events;
	run(container_of(watch, struct http, watch));
}

static void run_when_due(struct timer *timer)
{
	run(container_of(timer, struct http, timer));
}

static int serve(struct http *http, struct loop *loop, const struct address *local, struct fault *fault)
{
	int fd = socket_open(local, SOCK_STREAM, 0, fault);

	if (fd < 0)
		return fd;
	if (listen(fd, CONNECTIONS_MAX) == 0)
		http->server = MHD_start_daemon(MHD_USE_EPOLL, 0, NULL, NULL, respond, http, MHD_OPTION_LISTEN_SOCKET,
						fd, MHD_OPTION_CONNECTION_LIMIT, CONNECTIONS_MAX,
						MHD_OPTION_CONNECTION_TIMEOUT, IDLE_TIMEOUT_S, MHD_OPTION_END);
	if (!http->server) {
		fault_set_errno(fault, errno, "cannot serve HTTP at %s", address_text(local).text);
		close(fd);
		return -EIO;
	}
	timer_init(&http->timer, loop, run_when_due);
	return watch_start(&http->watch, loop, MHD_get_daemon_info(http->server, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd,
			   WATCH_READ, run_when_ready);
}

struct http *http_create(struct loop *loop, const struct address *local, json_t *(*status)(void *owner), void *owner,
			 struct fault *fault)
{
	struct http *http = calloc(1, sizeof(*http));

	fault_set(fault, 0, "out of memory");
	if (!http)
		return NULL;
	http->status = status;
	http->owner = owner;
	if (serve(http, loop, local, fault) == 0)
		return http;
	http_destroy(http);
	return NULL;
}

void http_destroy(struct http *http)
{
	if (!http)
		return;
	timer_stop(&http->timer);
	watch_stop(&http->watch);
	if (http->server)
		MHD_stop_daemon(http->server);
	free(http);
}
