/* Starts and stops the workers and their spans, and carries commands to them and events back. */
#include "common/base/counter.h"
#include "common/base/log.h"
#include "immgw/bearer/protection.h"
#include "immgw/engine/state.h"

#include <errno.h>
#include <sched.h>
#include <sys/eventfd.h>
#include <sys/resource.h>
#include <unistd.h>

COUNTER(span_outages, "Times that a span went out of service because its packets stopped");
COUNTER(span_alarms, "Times that a span went out of service because of an alarm");

struct media_config {
	struct config_section section;
	unsigned workers;
};

static const struct config_key media_keys[] = {
	{ "workers", config_parse_unsigned, offsetof(struct media_config, workers), .fallback = "0",
	  .most = WORKERS_MAX, .help = "The threads that carry media. 0 is one for each processor that we may use." },
	{ 0 },
};

const struct config_section_type media_section_type = {
	.name = "media",
	.help = "The media workers.",
	.size = sizeof(struct media_config),
	.keys = media_keys,
};

struct span_entry *engine_span_entry(const struct engine *engine, unsigned number)
{
	for (size_t i = 0; i < engine->span_count; i++)
		if (engine->spans[i].public.number == number)
			return &engine->spans[i];
	return NULL;
}

const struct engine_span *engine_span_at(const struct engine *engine, size_t index)
{
	return index < engine->span_count ? &engine->spans[index].public : NULL;
}

const struct engine_span *engine_find_span(const struct engine *engine, unsigned number)
{
	const struct span_entry *entry = engine_span_entry(engine, number);

	return entry ? &entry->public : NULL;
}

static void set_span_state(struct span_entry *entry, enum span_state state)
{
	static const char *const news[] = {
		[SPAN_UP] = "up",
		[SPAN_DOWN] = "down: no packets arrive",
		[SPAN_ALARM] = "in alarm: the far end sends no usable signal",
		[SPAN_REMOTE_ALARM] = "in alarm: the far end does not receive us",
	};

	entry->public.state = state;
	entry->public.in_service = state == SPAN_UP;
	LOG_AT(state == SPAN_UP ? LOG_LEVEL_NOTICE : LOG_LEVEL_WARNING, entry->span->name, "%s", news[state]);
	if (state == SPAN_DOWN) {
		entry->outages++;
		counter_increment(&span_outages);
	} else if (state != SPAN_UP) {
		entry->alarms++;
		counter_increment(&span_alarms);
	}
}

static void deliver_events(struct engine *engine)
{
	for (size_t i = 0; i < engine->crew.count; i++) {
		struct queue *events = &engine->crew.workers[i]->host.events;

		for (const struct engine_event *front; (front = queue_front(events));) {
			struct engine_event event = *front;

			queue_pop(events);
			if (event.type == ENGINE_EVENT_SPAN)
				set_span_state(engine_span_entry(engine, event.id), event.span_state);
			engine->options.on_event(engine->options.owner, &event);
		}
	}
}

static void woken(struct watch *watch, unsigned events)
{
	eventfd_t count;

	(void)events;
	eventfd_read(watch->fd, &count);
	deliver_events(container_of(watch, struct engine, wake));
}

/* Lets the workers get on with their commands, or does it for those that have no thread. */
static void let_workers_obey(struct engine *engine)
{
	if (engine->crew.workers[0]->has_thread) {
		worker_nap();
		return;
	}
	for (size_t i = 0; i < engine->crew.count; i++)
		worker_obey(engine->crew.workers[i]);
}

struct command *engine_command(struct engine *engine, struct worker *worker, enum command_type type)
{
	struct command *command;

	/* Only a burst of hundreds of calls within one tick comes to wait here, and only for that tick. */
	while (!(command = queue_back(&worker->commands)))
		let_workers_obey(engine);
	command->type = type;
	return command;
}

void engine_post(struct worker *worker)
{
	queue_push(&worker->commands);
}

void engine_settle(struct engine *engine)
{
	for (size_t i = 0; i < engine->crew.count; i++) {
		const struct queue *commands = &engine->crew.workers[i]->commands;

		while (commands->popped != commands->pushed)
			let_workers_obey(engine);
	}
}

void engine_step(struct engine *engine)
{
	engine_settle(engine);
	for (size_t i = 0; i < engine->crew.count; i++)
		worker_tick(engine->crew.workers[i]);
	deliver_events(engine);
}

struct engine_status engine_status(const struct engine *engine)
{
	struct engine_status status = { .workers = engine->crew.count, .ports = engine->ports.count };

	for (size_t i = 0; i < engine->crew.count; i++) {
		unsigned load = engine->crew.workers[i]->load_percent;

		status.load_percent = MAX(status.load_percent, load);
		status.transcoders += engine->crew.workers[i]->host.transcoders;
	}
	return status;
}

static int create_workers(struct engine *engine, struct fault *fault)
{
	const struct config_section *section = config_first(engine->options.config, &media_section_type);
	unsigned count = container_of(section, struct media_config, section)->workers;
	cpu_set_t processors;

	if (!count)
		count = sched_getaffinity(0, sizeof(processors), &processors) == 0 ? CPU_COUNT(&processors) : 1;
	crew_set_epoch(&engine->crew);
	while (engine->crew.count < MIN(count, WORKERS_MAX))
		if (!worker_create(&engine->crew, engine->options.driver))
			return fault_set_errno(fault, errno, "cannot create a media worker");
	return 0;
}

static int create_span(struct engine *engine, const struct span_config *config, struct fault *fault)
{
	struct worker *worker = engine->crew.workers[engine->span_count % engine->crew.count];
	struct span_entry *spans = reallocarray(engine->spans, engine->span_count + 1, sizeof(*spans));

	if (!spans)
		return fault_set_errno(fault, ENOMEM, "cannot start span %u", config->number);
	engine->spans = spans;

	struct span *span = span_create(config, engine->options.driver, &worker->host.bearer, fault);

	if (!span)
		return -EIO;
	if (worker_add_span(worker, span) < 0)
		return fault_set_errno(fault, ENOMEM, "cannot start span %u", config->number);
	spans[engine->span_count++] = (struct span_entry){ .public = { .number = config->number,
								       .timeslots = config->timeslots,
								       .law = config->law,
								       .controller = span->config.controller,
								       .in_service = !config->wait_for_peer },
							   .span = span,
							   .worker = worker };
	return 0;
}

static int create_spans(struct engine *engine, struct fault *fault)
{
	const struct span_config *config;
	int error = 0;

	CONFIG_FOREACH(config, engine->options.config, &span_section_type)
		error = error ?: create_span(engine, config, fault);
	return error;
}

/* Each call takes two descriptors, and the usual soft limit would allow about five hundred calls. */
static void raise_descriptor_limit(void)
{
	struct rlimit limit;

	if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
		limit.rlim_cur = limit.rlim_max;
		setrlimit(RLIMIT_NOFILE, &limit);
	}
}

static int start_workers(struct engine *engine, struct fault *fault)
{
	int error = watch_start(&engine->wake, engine->options.loop, engine->crew.wake_fd, WATCH_READ, woken);

	for (size_t i = 0; i < engine->crew.count && !error; i++)
		error = worker_start(engine->crew.workers[i]);
	return error ? fault_set_errno(fault, -error, "cannot start the media workers") : 0;
}

static int start(struct engine *engine, struct fault *fault)
{
	const struct config_section *rtp = config_first(engine->options.config, &rtp_section_type);

	engine->rtp = *container_of(rtp, struct rtp_config, section);
	engine->crew.wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	if (engine->crew.wake_fd < 0)
		return fault_set_errno(fault, errno, "cannot start the media engine");
	if (!engine->options.driver) {
		engine->options.driver = &packet_driver_epoll;
		raise_descriptor_limit();
	}
	int error = protection_start_library(fault) ?: port_pool_init(engine, fault);

	error = error ?: create_workers(engine, fault);
	error = error ?: create_spans(engine, fault);
	return error || engine->options.stepped ? error : start_workers(engine, fault);
}

struct engine *engine_create(const struct engine_options *options, struct fault *fault)
{
	struct engine *engine = calloc(1, sizeof(*engine));

	if (!engine) {
		fault_set_errno(fault, ENOMEM, "cannot start the media engine");
		return NULL;
	}
	engine->options = *options;
	if (start(engine, fault) < 0) {
		engine_destroy(engine);
		return NULL;
	}
	return engine;
}

void engine_destroy(struct engine *engine)
{
	if (!engine)
		return;
	for (size_t i = 0; i < engine->crew.count; i++)
		worker_stop(engine->crew.workers[i]);
	engine_settle(engine);
	for (size_t i = 0; i < engine->crew.count; i++)
		worker_destroy(engine->crew.workers[i]);

	watch_stop(&engine->wake);
	if (engine->crew.wake_fd >= 0)
		close(engine->crew.wake_fd);
	free(engine->ports.taken);
	free(engine->spans);
	free(engine);
}
