/* Writes the pages, and drives libmicrohttpd from the loop through its epoll descriptor. */
#include "common/base/http.h"

#include "common/base/alarm.h"
#include "common/base/counter.h"
#include "common/net/socket.h"

#include <errno.h>
#include <microhttpd.h>
#include <stdlib.h>
#include <unistd.h>

#define CONNECTIONS_MAX 64U
#define HOST_CONNECTIONS_MAX 16U

/* The graph covers an hour. */
#define SAMPLE_MS 5000
#define SAMPLES_MAX 720

/* A map of many circuits is costly, so however many pages ask for it, it is made at most once in this time. */
#define SNAPSHOT_MS 1000

#define PLAIN_TEXT "text/plain; charset=utf-8"

/* The page runs its own script, and loads nothing but its data. */
#define SECURITY_POLICY "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; connect-src 'self'"

COUNTER(http_clients_timed_out, "HTTP connections that were ended for being idle or slow");

/* The build makes this of status_page.html. */
extern const unsigned char status_page[];

struct http {
	struct MHD_Daemon *server;
	struct watch watch;
	struct timer timer, sampler;
	struct control *control;
	struct monitor monitor;
	json_t *samples; /* oldest first */
	char *snapshot;
	uint64_t snapshot_at;
};

struct client {
	int fd;
	struct timer deadline;
};

static unsigned write_health(struct http *http, FILE *body)
{
	json_t *status = control_ask(http->control, "status");
	bool ready = json_is_true(json_object_get(status, "ready"));
	const char *role = json_string_value(json_object_get(status, "role"));

	fprintf(body, "%s%s%s\n", ready ? "ready" : "not ready", role ? ", " : "", role ? role : "");
	json_decref(status);
	return ready ? MHD_HTTP_OK : MHD_HTTP_SERVICE_UNAVAILABLE;
}

static void write_status_gauges(struct http *http, FILE *body)
{
	json_t *status = control_ask(http->control, "status"), *value;
	const char *name;
	char help[128];

	json_object_foreach(status, name, value) {
		snprintf(help, sizeof(help), "The value of '%s' in gwctl status", name);
		if (json_is_number(value) || json_is_boolean(value))
			metrics_write_gauge(body, name, help, json_is_true(value) ? 1 : json_number_value(value));
	}
	json_decref(status);
}

static unsigned write_metrics(struct http *http, FILE *body)
{
	static const struct metric_column alarms = { "alarms", "Active alarms", .label = "severity", .key = "severity",
						     .column = "count" };
	json_t *rows = alarms_summarise();

	write_status_gauges(http, body);
	metrics_write_column(body, &alarms, rows);
	for (const struct metric_column *column = http->monitor.columns; column && column->name; column++) {
		json_decref(rows);
		rows = control_ask(http->control, column->command);
		metrics_write_column(body, column, rows);
	}
	json_decref(rows);
	metrics_write(body);
	return MHD_HTTP_OK;
}

static char *take_snapshot(struct http *http)
{
	json_t *tables = json_object(), *snapshot;
	char *text;

	for (const char *const *table = http->monitor.tables; table && *table; table++)
		json_object_set_new(tables, *table, control_ask(http->control, *table));
	snapshot = json_pack("{so so so s{ss? si sO}}", "status", control_ask(http->control, "status"), "alarms",
			     alarms_describe(), "tables", tables, "graph", "name", http->monitor.graph, "step_seconds",
			     SAMPLE_MS / 1000, "samples", http->samples);
	text = json_dumps(snapshot, JSON_COMPACT);
	json_decref(snapshot);
	return text;
}

static unsigned write_snapshot(struct http *http, FILE *body)
{
	uint64_t now = loop_now(http->timer.loop);

	if (!http->snapshot || now - http->snapshot_at >= SNAPSHOT_MS) {
		free(http->snapshot);
		http->snapshot = take_snapshot(http);
		http->snapshot_at = now;
	}
	fputs(http->snapshot ? http->snapshot : "null", body);
	return http->snapshot ? MHD_HTTP_OK : MHD_HTTP_SERVICE_UNAVAILABLE;
}

static unsigned write_status_page(struct http *http, FILE *body)
{
	(void)http;
	fputs((const char *)status_page, body);
	return MHD_HTTP_OK;
}

static unsigned write_not_found(struct http *http, FILE *body)
{
	(void)http;
	fputs("not found: try /, /healthz or /metrics\n", body);
	return MHD_HTTP_NOT_FOUND;
}

static unsigned write_read_only(struct http *http, FILE *body)
{
	(void)http;
	fputs("read-only: use GET\n", body);
	return MHD_HTTP_METHOD_NOT_ALLOWED;
}

struct page {
	const char *path;
	const char *type;
	unsigned (*write)(struct http *http, FILE *body);
};

static struct page find_page(const char *method, const char *path)
{
	static const struct page pages[] = {
		{ "/", "text/html; charset=utf-8", write_status_page },
		{ "/status.json", "application/json", write_snapshot },
		{ "/healthz", PLAIN_TEXT, write_health },
		{ "/metrics", "text/plain; version=0.0.4; charset=utf-8", write_metrics },
	};

	if (strcmp(method, MHD_HTTP_METHOD_GET) != 0 && strcmp(method, MHD_HTTP_METHOD_HEAD) != 0)
		return (struct page){ path, PLAIN_TEXT, write_read_only };
	for (size_t i = 0; i < ARRAY_SIZE(pages); i++) {
		if (strcmp(path, pages[i].path) == 0)
			return pages[i];
	}
	return (struct page){ path, PLAIN_TEXT, write_not_found };
}

/* libmicrohttpd closes the connection when it finds it shut. */
static void cut_off(struct timer *timer)
{
	counter_increment(&http_clients_timed_out);
	shutdown(container_of(timer, struct client, deadline)->fd, SHUT_RDWR);
}

static struct client *client_create(struct loop *loop, int fd)
{
	struct client *client = malloc(sizeof(*client));

	if (!client) {
		shutdown(fd, SHUT_RDWR);
		return NULL;
	}
	client->fd = fd;
	timer_init(&client->deadline, loop, cut_off);
	timer_start(&client->deadline, HTTP_DEADLINE_MS);
	return client;
}

static void follow_client(void *user, struct MHD_Connection *connection, void **context,
			  enum MHD_ConnectionNotificationCode change)
{
	const struct http *http = user;
	struct client *client = *context;

	if (change == MHD_CONNECTION_NOTIFY_STARTED) {
		*context = client_create(
			http->timer.loop,
			MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd);
	} else if (client) {
		timer_stop(&client->deadline);
		free(client);
	}
}

static enum MHD_Result respond(void *user, struct MHD_Connection *connection, const char *path, const char *method,
			       const char *version, const char *upload, size_t *upload_size, void **request)
{
	struct client *client = MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;
	struct page page = find_page(method, path);
	char *text = NULL;
	size_t length = 0;
	FILE *body = open_memstream(&text, &length);
	struct MHD_Response *response;
	enum MHD_Result result;
	unsigned code;

	(void)version, (void)upload, (void)upload_size, (void)request;
	if (!body)
		return MHD_NO;
	if (client)
		timer_start(&client->deadline, HTTP_DEADLINE_MS);
	code = page.write(user, body);
	response = fclose(body) == 0 ? MHD_create_response_from_buffer(length, text, MHD_RESPMEM_MUST_COPY) : NULL;
	free(text);
	if (!response)
		return MHD_NO;
	MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE, page.type);
	MHD_add_response_header(response, MHD_HTTP_HEADER_ALLOW, "GET, HEAD");
	MHD_add_response_header(response, MHD_HTTP_HEADER_CACHE_CONTROL, "no-store");
	MHD_add_response_header(response, "Content-Security-Policy", SECURITY_POLICY);
	MHD_add_response_header(response, "X-Content-Type-Options", "nosniff");
	result = MHD_queue_response(connection, code, response);
	MHD_destroy_response(response);
	return result;
}

static void take_sample(struct timer *timer)
{
	struct http *http = container_of(timer, struct http, sampler);
	json_t *status = control_ask(http->control, "status");

	if (json_array_size(http->samples) == SAMPLES_MAX)
		json_array_remove(http->samples, 0);
	json_array_append(http->samples, json_object_get(status, http->monitor.graph));
	json_decref(status);
	timer_start(timer, SAMPLE_MS);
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
						MHD_OPTION_PER_IP_CONNECTION_LIMIT, HOST_CONNECTIONS_MAX,
						MHD_OPTION_NOTIFY_CONNECTION, follow_client, http, MHD_OPTION_END);
	if (!http->server) {
		fault_set_errno(fault, errno, "cannot serve HTTP at %s", address_text(local).text);
		close(fd);
		return -EIO;
	}
	timer_init(&http->timer, loop, run_when_due);
	return watch_start(&http->watch, loop, MHD_get_daemon_info(http->server, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd,
			   WATCH_READ, run_when_ready);
}

struct http *http_create(struct loop *loop, const struct address *local, struct control *control,
			 const struct monitor *monitor, struct fault *fault)
{
	struct http *http = calloc(1, sizeof(*http));

	fault_set(fault, 0, "out of memory");
	if (!http)
		return NULL;
	http->control = control;
	http->monitor = monitor ? *monitor : (struct monitor){ 0 };
	http->samples = json_array();
	timer_init(&http->sampler, loop, take_sample);
	if (http->monitor.graph)
		timer_start(&http->sampler, 0);
	if (http->samples && serve(http, loop, local, fault) == 0)
		return http;
	http_destroy(http);
	return NULL;
}

void http_destroy(struct http *http)
{
	if (!http)
		return;
	timer_stop(&http->timer);
	timer_stop(&http->sampler);
	watch_stop(&http->watch);
	if (http->server)
		MHD_stop_daemon(http->server);
	json_decref(http->samples);
	free(http->snapshot);
	free(http);
}
