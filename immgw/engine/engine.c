/* Starts and stops the workers and their spans, and carries commands to them and events back. */
#include "common/base/alarm.h"
#include "common/base/log.h"
#include "immgw/bearer/protection.h"
#include "immgw/engine/state.h"

#include <errno.h>
#include <sched.h>
#include <sys/eventfd.h>
#include <sys/resource.h>
#include <unistd.h>

#define LOAD_CHECK_MS 1000
#define OVERLOAD_PERCENT 95

ALARM(worker_overloaded, ALARM_MAJOR, "the media worker has no time to spare");

static void deliver_events(struct engine *engine)
{
	for (size_t i = 0; i < engine->crew.count; i++) {
		struct queue *events = &engine->crew.workers[i]->host.events;

		for (const struct engine_event *front; (front = queue_front(events));) {
			struct engine_event event = *front;

			queue_pop(events);
			if (event.type != ENGINE_EVENT_SPAN || engine_take_span_event(engine, &event))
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

/* Only a burst of dozens of calls within one tick comes to wait here, and only for that tick. */
static void *wait_for_room(struct engine *engine, struct queue *queue)
{
	void *item;

	while (!(item = queue_back(queue)))
		let_workers_obey(engine);
	return item;
}

struct command *engine_command(struct engine *engine, struct worker *worker, enum command_type type)
{
	struct command *command = wait_for_room(engine, &worker->commands);

	command->type = type;
	return command;
}

void engine_post_settings(struct engine *engine, struct worker *worker, const struct engine_settings *settings)
{
	*(struct engine_settings *)wait_for_room(engine, &worker->settings) = *settings;
	queue_push(&worker->settings);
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
	struct engine_status status = { .workers = engine->crew.count,
					.packet_io = packet_io_names[engine->media.packet_io],
					.ports = engine->ports.count };

	for (size_t i = 0; i < engine->crew.count; i++) {
		unsigned load = engine->crew.workers[i]->load_percent;

		status.load_percent = MAX(status.load_percent, load);
		status.transcoders += engine->crew.workers[i]->host.transcoders;
	}
	return status;
}

static void destroy_workers(struct crew *crew)
{
	for (size_t i = 0; i < crew->count; i++)
		worker_stop(crew->workers[i]);
	while (crew->count)
		worker_destroy(crew->workers[--crew->count]);
}

/* All of them, or none. */
static int create_workers(struct engine *engine, struct fault *fault)
{
	unsigned count = engine->media.workers;
	cpu_set_t processors;

	if (!count)
		count = sched_getaffinity(0, sizeof(processors), &processors) == 0 ? CPU_COUNT(&processors) : 1;
	crew_set_epoch(&engine->crew);
	while (engine->crew.count < MIN(count, WORKERS_MAX)) {
		if (!worker_create(&engine->crew, engine->options.driver)) {
			int error = fault_set_errno(fault, errno, "cannot create a media worker with %s",
						    packet_io_names[engine->media.packet_io]);

			destroy_workers(&engine->crew);
			return error;
		}
	}
	return 0;
}

static int create_workers_with(struct engine *engine, enum packet_io_kind kind, struct fault *fault)
{
	engine->media.packet_io = kind;
	engine->options.driver = kind == PACKET_IO_URING ? &packet_driver_uring : &packet_driver_epoll;
	return create_workers(engine, fault);
}

static int create_workers_on_sockets(struct engine *engine, struct fault *fault)
{
	struct fault refusal;

	if (engine->media.packet_io != PACKET_IO_AUTO)
		return create_workers_with(engine, engine->media.packet_io, fault);
	if (create_workers_with(engine, PACKET_IO_URING, &refusal) == 0)
		return 0;
	log_notice("media", "%s; using epoll, which takes more processor time", refusal.text);
	return create_workers_with(engine, PACKET_IO_EPOLL, fault);
}

static void check_load(struct timer *timer)
{
	const struct engine *engine = container_of(timer, struct engine, load_timer);

	for (size_t i = 0; i < engine->crew.count; i++) {
		char name[sizeof("worker 4294967295")];

		snprintf(name, sizeof(name), "worker %u", (unsigned)i + 1);
		alarm_set(&worker_overloaded, name, engine->crew.workers[i]->load_percent >= OVERLOAD_PERCENT);
		worker_measure_budget(engine->crew.workers[i]);
	}
	timer_start(timer, LOAD_CHECK_MS);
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

	timer_init(&engine->load_timer, engine->options.loop, check_load);
	timer_start(&engine->load_timer, LOAD_CHECK_MS);
	for (size_t i = 0; i < engine->crew.count && !error; i++)
		error = worker_start(engine->crew.workers[i]);
	return error ? fault_set_errno(fault, -error, "cannot start the media workers") : 0;
}

static int start(struct engine *engine, struct fault *fault)
{
	const struct config_section *media = config_first(engine->options.config, &media_section_type);
	const struct config_section *rtp = config_first(engine->options.config, &rtp_section_type);

	engine->media = *container_of(media, struct media_config, section);
	engine->rtp = *container_of(rtp, struct rtp_config, section);
	engine->yardstick_ns = cost_measure_yardstick();
	engine->crew.wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	if (engine->crew.wake_fd < 0)
		return fault_set_errno(fault, errno, "cannot start the media engine");
	if (!engine->options.driver)
		raise_descriptor_limit();

	int error = (engine->options.driver ? create_workers : create_workers_on_sockets)(engine, fault);

	error = error ?: protection_start_library(fault);
	error = error ?: port_pool_init(engine, fault);
	if (!error && !engine->options.stepped)
		error = start_workers(engine, fault);
	error = error ?: engine_prepare_reload(engine, engine->options.config, fault);
	if (!error)
		engine_commit_reload(engine);
	return error;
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
	engine_commit_reload(engine); /* of no spans at all */
	destroy_workers(&engine->crew);

	timer_stop(&engine->load_timer);
	watch_stop(&engine->wake);
	if (engine->crew.wake_fd >= 0)
		close(engine->crew.wake_fd);
	free(engine->ports.taken);
	free(engine);
}
