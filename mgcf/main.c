/* mgcf: the Media Gateway Control Function. With [state], call control exists only while this instance is active. */
#include "common/base/daemon.h"
#include "mgcf/call/takeover.h"
#include "mgcf/cs/cs.h"
#include "mgcf/monitor.h"
#include "mgcf/sip/settings.h"
#include "mgcf/state/state.h"

#include <errno.h>
#include <stdlib.h>

#define STANDING_BY "this instance is a standby"

struct mgcf {
	struct state *state;	      /* NULL without [state] */
	struct call_control *control; /* NULL on a standby */
	const struct config *config;  /* that `control` was made from */
	struct takeover *takeover;    /* NULL once the calls are to be released rather than handed over */
};

static int open_control(struct daemon *daemon, struct fault *fault)
{
	struct mgcf *mgcf = daemon->state;

	mgcf->config = config_hold(daemon->config);
	mgcf->control = call_control_create(daemon->loop, mgcf->config, daemon->control, fault);
	return mgcf->control ? cs_open_links(call_control_cs(mgcf->control), fault) : -EINVAL;
}

static void close_control(struct mgcf *mgcf)
{
	takeover_destroy(mgcf->takeover);
	call_control_destroy(mgcf->control);
	config_release(mgcf->config);
	*mgcf = (struct mgcf){ .state = mgcf->state };
}

static void deactivate(void *owner)
{
	struct daemon *daemon = owner;

	close_control(daemon->state);
	control_withdraw_commands(daemon->control, STANDING_BY);
}

/* No message is read or sent before the loop runs again, and by then the calls are back. */
static int activate(void *owner, struct state_queue *queue, const struct state_legacy *legacy, struct fault *fault)
{
	struct daemon *daemon = owner;
	struct mgcf *mgcf = daemon->state;

	if (open_control(daemon, fault) == 0) {
		mgcf->takeover = takeover_create(mgcf->control, queue);
		fault_set(fault, 0, "out of memory");
	}
	if (!mgcf->takeover) {
		deactivate(daemon);
		return -EIO;
	}
	takeover_restore(mgcf->takeover, legacy);
	return 0;
}

static void stopped(void *daemon)
{
	daemon_stopped(daemon);
}

static int start(struct daemon *daemon, struct fault *fault)
{
	static const struct state_handler handler = { activate, deactivate, stopped };
	const struct state_settings *settings = state_settings_of(daemon->config);
	const struct sip_settings *sip = (const void *)config_first(daemon->config, &sip_section_type);
	struct mgcf *mgcf = daemon->state = calloc(1, sizeof(*mgcf));

	if (!mgcf)
		return fault_set(fault, 0, "out of memory");
	if (!address_is_set(&settings->redis))
		return open_control(daemon, fault);
	control_withdraw_commands(daemon->control, STANDING_BY);
	mgcf->state = state_create(daemon->loop, settings, &sip->listen.items[0], &handler, daemon);
	return mgcf->state ? 0 : fault_set(fault, 0, "out of memory");
}

static void status(struct daemon *daemon, json_t *object)
{
	struct mgcf *mgcf = daemon->state;

	if (mgcf->control)
		call_control_status(mgcf->control, object);
	else
		json_object_update_new(object, json_pack("{sb si}", "ready", false, "calls", 0));
	if (mgcf->state)
		state_status(mgcf->state, object);
}

static int reload(struct daemon *daemon, const struct config *fresh, struct fault *fault)
{
	struct mgcf *mgcf = daemon->state;

	return mgcf->control ? call_control_reload(mgcf->control, fresh, fault) : 0;
}

/* Whether SIGTERM has no calls to release, since they are another instance's, now or from now on. */
static bool leaves_calls_alone(const struct mgcf *mgcf)
{
	return !mgcf->control || (mgcf->takeover && state_hands_over(mgcf->state));
}

static void forgo_handover(struct mgcf *mgcf)
{
	takeover_destroy(mgcf->takeover);
	mgcf->takeover = NULL;
	if (mgcf->state)
		state_prepare_to_stop(mgcf->state);
}

static unsigned drain(struct daemon *daemon)
{
	struct mgcf *mgcf = daemon->state;

	forgo_handover(mgcf);
	return call_control_prepare_to_stop(mgcf->control);
}

static bool is_idle(struct daemon *daemon)
{
	struct mgcf *mgcf = daemon->state;

	return leaves_calls_alone(mgcf) || call_control_is_idle(mgcf->control);
}

static void released(void *owner)
{
	struct daemon *daemon = owner;
	struct mgcf *mgcf = daemon->state;

	if (mgcf->state)
		state_stop(mgcf->state);
	else
		daemon_stopped(daemon);
}

static void stop(struct daemon *daemon)
{
	struct mgcf *mgcf = daemon->state;

	if (!leaves_calls_alone(mgcf)) {
		forgo_handover(mgcf);
		call_control_stop(mgcf->control, released, daemon);
		return;
	}
	if (mgcf->takeover) {
		log_notice("state", "the calls are left to the next instance");
		takeover_refresh(mgcf->takeover);
	}
	state_stop(mgcf->state);
}

static void destroy(struct daemon *daemon)
{
	struct mgcf *mgcf = daemon->state;

	if (!mgcf)
		return;
	close_control(mgcf);
	state_destroy(mgcf->state);
	free(mgcf);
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
