/* Fires random legal and illegal events at the call and circuit machines, on the simulated clock. */
#include "common/base/counter.h"
#include "common/base/log.h"
#include "mgcf/call/control.h"
#include "tests/unit/call/world.h"

#include <stdlib.h>

#define CALLS 100000
#define STEPS_PER_ROUND 1000
#define LONGER_THAN_ANY_TIMER_MS (40 * 60 * 1000)

uint64_t world_seed = 1;
bool world_is_calm;

#define TRUNK(name, point_code, gateway, keys)                                                                         \
	"[trunk " name "]\n links = l\n local_point_code = 1\n remote_point_code = " point_code                        \
	"\n gateway = " gateway "\n" keys
#define BICC "protocol = bicc\n circuits = 1-4\n"

// clang-format off
static const char configuration[] =
	"[mgcf]\n country_code = 44\n [peer a]\n [peer b]\n [gateway x]\n [gateway y]\n"
	"[link l]\n transport = tcp\n remote = 127.0.0.1:2905\n"
	TRUNK("p", "2", "x", "circuits = 1-4 @ TDM_1/1\n")
	TRUNK("q", "3", "y", "circuits = 1-4 @ TDM_1/1\n preconditions = continuity\n continuity_check = 20\n")
	TRUNK("fast", "4", "x", BICC "bearer_setup = fast-forward\n")
	TRUNK("forward", "5", "x", BICC "bearer_notification = yes\n preconditions = continuity\n")
	TRUNK("backward", "6", "y", BICC "bearer_setup = delayed-backward\n")
	"[route one]\n from = a, b\n to = p, q\n prefix = 1\n echo_cancelling = yes\n"
	"[route two]\n from = a, b\n to = q, p, forward\n prefix = 2\n"
	"[route four]\n from = a, b\n to = forward, backward, p\n prefix = 4\n echo_cancelling = yes\n"
	"[route five]\n from = a, b\n to = fast, p, forward\n prefix = 5\n"
	"[route six]\n from = a, b\n to = backward, fast\n prefix = 6\n"
	"[route in]\n from = p, fast\n to = a, b\n prefix = 1, 3\n min_length = 3\n max_length = 4\n"
	"[route other]\n from = q, forward, backward\n to = b, a\n echo_cancelling = yes\n"
	"[treatment busy]\n causes = 17, 28\n tone = bt\n"
	"[treatment sorry]\n causes = 3, 19, 34\n announcement = 1\n from = a, p\n";
// clang-format on

static struct loop *loop;
static struct call_control *control;

static uint64_t counted(const char *name)
{
	const struct counter *counter = counter_first();

	while (strcmp(counter->name, name) != 0)
		counter = counter->next;
	return counter->value;
}

static void take_a_step(void)
{
	static void (*const actions[])(void) = {
		fake_sip_place_call, far_exchange_place_call, fake_sip_act,	fake_sip_act,	  fake_sip_act,
		fake_sip_act,	     far_exchange_act,	      far_exchange_act, far_exchange_act, far_exchange_act,
		far_exchange_act,    far_exchange_act,	      far_exchange_act, far_exchange_act, fake_gateway_act,
		fake_gateway_act,    fake_gateway_act,
	};

	actions[pick(ARRAY_SIZE(actions))]();
	/* Often nothing runs between two events, as when they arrive together. */
	if (!one_in(3))
		loop_advance(loop, one_in(100) ? pick(60000) : pick(50));
}

static void calm_down(void)
{
	world_is_calm = true;
	fake_gateway_restore_all();
	far_exchange_restore_all();
	loop_advance(loop, LONGER_THAN_ANY_TIMER_MS);
}

static void assert_nothing_is_held(bool ready)
{
	static const char *const held[] = { "calls", "busy_circuits", "sip_sessions", "contexts" };
	json_t *status = json_object();

	call_control_status(control, status);
	for (size_t i = 0; i < ARRAY_SIZE(held); i++)
		if (!json_is_integer(json_object_get(status, held[i])) ||
		    json_integer_value(json_object_get(status, held[i])))
			fail_msg("something is left: %s", json_dumps(status, 0));
	assert_int_equal(json_is_true(json_object_get(status, "ready")), ready);
	assert_int_equal(far_exchange_engaged_count(), 0);
	json_decref(status);
}

/* Only one side hangs up at the end: releasing the other is the MGCF's job. */
static void run_round(void)
{
	world_is_calm = false;
	for (int i = 0; i < STEPS_PER_ROUND; i++)
		take_a_step();
	calm_down();
	if (one_in(2))
		fake_sip_hang_up_all();
	else
		far_exchange_hang_up_all();
	loop_advance(loop, LONGER_THAN_ANY_TIMER_MS);
	assert_nothing_is_held(true);
}

static void note_stop(void *stopped)
{
	*(bool *)stopped = true;
}

static void stop_in_the_midst_of_calls(void)
{
	bool stopped = false;

	for (int i = 0; i < STEPS_PER_ROUND; i++)
		take_a_step();
	far_exchange_restore_all();
	call_control_stop(control, note_stop, &stopped);
	loop_advance(loop, LONGER_THAN_ANY_TIMER_MS);
	assert_true(stopped);
	assert_nothing_is_held(false);
}

TEST(every_call_ends_with_both_sides_released_and_nothing_held)
{
	FILE *file = tmpfile();
	struct control *commands;
	struct config *config;
	char path[32];

	assert_non_null(file);
	fputs(configuration, file);
	fflush(file);
	snprintf(path, sizeof(path), "/dev/fd/%d", fileno(file));
	config = config_load(path, call_control_sections, stderr);
	fclose(file);
	assert_non_null(config);
	loop = loop_create_simulated();
	commands = control_create(loop, NULL, NULL);
	control = call_control_create(loop, config, commands, NULL);
	assert_non_null(control);
	far_exchange_attach(call_control_cs(control), loop);
	calm_down();

	while (counted("calls_from_ims") + counted("calls_from_cs") < CALLS)
		run_round();
	stop_in_the_midst_of_calls();

	/* The run means little unless many calls got far. */
	assert_in_range(counted("calls_answered"), CALLS / 10, CALLS);
	assert_in_range(counted("calls_rerouted"), CALLS / 50, CALLS);
	assert_in_range(counted("calls_treated"), CALLS / 50, CALLS);
	assert_in_range(counted("codec_modifications"), 10, CALLS);
	far_exchange_detach();
	call_control_destroy(control);
	control_destroy(commands);
	loop_destroy(loop);
	config_destroy(config);
}

/* An argument gives another seed, and a second one shows the log. */
int main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = { cmocka_unit_test(
		every_call_ends_with_both_sides_released_and_nothing_held) };

	if (argc > 1)
		world_seed = strtoull(argv[1], NULL, 10);
	log_set_level(argc > 2 ? LOG_LEVEL_DEBUG : LOG_LEVEL_ERROR + 1);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
