/* callgen: the load generator for signalling. tests/lab/load.py drives it. */
#include "common/ss7/m3ua.h"
#include "tests/bench/callgen/callgen.h"

#include <errno.h>
#include <stdlib.h>

struct callgen_config {
	struct daemon_config daemon;
	const char *journal;
	bool poll;
};

static const struct config_key keys[] = {
	DAEMON_CONFIG_KEYS,
	{ "journal", config_parse_path, offsetof(struct callgen_config, journal),
	  .help = "A file that gets a line for each attempt. It is complete once the program has ended." },
	{ "poll", config_parse_boolean, offsetof(struct callgen_config, poll), .fallback = "no",
	  .help = "Never sleep. On loopback the sender pays for waking us, as it would not for another host." },
	{ 0 },
};

static const struct config_section_type callgen_section = {
	.name = "callgen",
	.help = "The program as a whole.",
	.size = sizeof(struct callgen_config),
	.keys = keys,
};

static int start(struct daemon *daemon, struct fault *fault)
{
	const struct callgen_config *config =
		container_of(config_first(daemon->config, &callgen_section), struct callgen_config, daemon.section);
	struct callgen *callgen = daemon->state = calloc(1, sizeof(*callgen));
	int result;

	if (!callgen || control_add_commands(daemon->control, run_commands, callgen) < 0)
		return fault_set_errno(fault, ENOMEM, "cannot start");
	callgen->loop = daemon->loop;
	if (config->poll)
		loop_never_sleep(daemon->loop);
	if (config->journal && !(callgen->journal = fopen(config->journal, "we")))
		return fault_set_errno(fault, errno, "%s", config->journal);
	result = sip_start(callgen, daemon->config, fault);
	return result < 0 ? result : exchange_start(callgen, daemon->config, fault);
}

static void status(struct daemon *daemon, json_t *out)
{
	const struct callgen *callgen = daemon->state;

	json_object_set_new(out, "ready", json_boolean(exchange_is_ready(callgen->exchange)));
	json_object_set_new(out, "calls", json_integer(callgen->leg_count));
	json_object_set_new(out, "orphans", json_integer(callgen->orphans));
}

static void destroy(struct daemon *daemon)
{
	struct callgen *callgen = daemon->state;

	if (!callgen)
		return;
	for (struct leg *leg = LIST_FIRST(&callgen->legs), *next; leg; leg = next) {
		next = LIST_NEXT(leg, entry);
		leg_fail(leg);
	}
	for (struct run *run = LIST_FIRST(&callgen->runs), *next; run; run = next) {
		next = LIST_NEXT(run, entry);
		run_destroy(run);
	}
	exchange_destroy(callgen->exchange);
	sip_destroy(callgen->sip);
	idmap_free(&callgen->attempts);
	if (callgen->journal)
		fclose(callgen->journal);
	free(callgen);
}

static const struct config_section_type *const sections[] = {
	&callgen_section, &sip_section, &m3ua_link_section, &trunk_section, NULL,
};

static const struct daemon_program program = {
	.name = "callgen",
	.summary = "Places and answers calls in bulk, as the SIP peer and the far exchange of a gateway.",
	.sections = sections,
	.start = start,
	.status = status,
	.stop = daemon_stopped,
	.destroy = destroy,
};

int main(int argc, char **argv)
{
	return daemon_main(&program, argc, argv);
}
