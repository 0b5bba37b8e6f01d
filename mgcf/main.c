/* mgcf: the Media Gateway Control Function. */
#include "common/base/daemon.h"
#include "mgcf/call/control.h"
#include "mgcf/cs/cs.h"
#include "mgcf/monitor.h"

#include <errno.h>

static int start(struct daemon *daemon, struct fault *fault)
{
	daemon->state = call_control_create(daemon->loop, daemon->config, daemon->control, fault);
	return daemon->state ? cs_open_links(call_control_cs(daemon->state), fault) : -EINVAL;
}

static void status(struct daemon *daemon, json_t *object)
{
	call_control_status(daemon->state, object);
}

static int reload(struct daemon *daemon, const struct config *fresh, struct fault *fault)
{
	return call_control_reload(daemon->state, fresh, fault);
}

static unsigned drain(struct daemon *daemon)
{
	return call_control_prepare_to_stop(daemon->state);
}

static bool is_idle(struct daemon *daemon)
{
	return call_control_is_idle(daemon->state);
}

static void stopped(void *daemon)
{
	daemon_stopped(daemon);
}

static void stop(struct daemon *daemon)
{
	call_control_stop(daemon->state, stopped, daemon);
}

static void destroy(struct daemon *daemon)
{
	call_control_destroy(daemon->state);
}

int main(int argc, char **argv)
{
	static const struct daemon_program mgcf = {
		.name = "mgcf",
		.summary = "The MGCF: maps SIP onto ISUP, and drives media gateways over H.248.",
		.sections = call_control_sections,
		.monitor = &mgcf_monitor,
		.start = start,
		.status = status,
		.reload = reload,
		.drain = drain,
		.is_idle = is_idle,
		.stop = stop,
		.destroy = destroy,
	};

	return daemon_main(&mgcf, argc, argv);
}
