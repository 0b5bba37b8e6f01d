/* Two trunks that face each other, with seeded random calls, operators and faults: no circuit may be left stuck. */
#include "common/base/log.h"
#include "tests/unit/cs_bench.h"

#include <sys/queue.h>

#define CIRCUITS 6
#define CALLS_MAX (8 * CIRCUITS)
#define RUNS 200
#define STEPS 400
#define LONGEST_TIMER_MS 300000

struct packet {
	STAILQ_ENTRY(packet) entry;
	size_t length;
	uint8_t bytes[ISUP_MTP_MAX];
};

static struct end {
	const char *name;
	struct cs_trunk *trunk;
	STAILQ_HEAD(, packet) arriving;
	enum cs_service service;
} ends[2];

static struct cs_call *calls[CALLS_MAX];
static const void *users[2][CIRCUITS + 1]; /* what the call layer has on each circuit */
static struct cs_circuit *tones[2][CIRCUITS + 1];
static uint64_t seed;
static bool faulty;
static unsigned answers, repeats;

static bool one_in(unsigned count)
{
	return random_below(&seed, count) == 0;
}

static unsigned side_of(const struct cs_circuit *circuit)
{
	return cs_circuit_trunk(circuit) == ends[1].trunk;
}

static void begin_use(const struct cs_circuit *circuit, const void *user)
{
	assert_null(users[side_of(circuit)][cs_circuit_code(circuit)]);
	users[side_of(circuit)][cs_circuit_code(circuit)] = user;
}

static void end_use(const void *user)
{
	unsigned found = 0;

	for (unsigned side = 0; side < 2; side++) {
		for (unsigned code = 1; code <= CIRCUITS; code++) {
			if (users[side][code] == user) {
				users[side][code] = NULL;
				found++;
			}
		}
	}
	assert_int_equal(found, 1);
}

static struct cs_call **free_slot(void)
{
	struct cs_call **slot = calls;

	while (*slot)
		slot++;
	return slot;
}

static void *take_call(void *owner, struct cs_call *call, const struct cs_event *iam)
{
	struct cs_call **slot = free_slot();

	(void)owner, (void)iam;
	begin_use(cs_call_circuit(call), call);
	*slot = call;
	return slot;
}

static void take_event(void *call_owner, struct cs_call *call, const struct cs_event *event)
{
	struct cs_call **slot = call_owner;

	assert_ptr_equal(*slot, call);
	answers += event->type == ISUP_ANM || event->type == ISUP_CON;
	repeats += event->event == CS_REPEAT;
	if (event->event != CS_MESSAGE)
		end_use(call);
	if (event->event == CS_REPEAT)
		begin_use(cs_call_circuit(call), call);
	if (event->event == CS_RELEASED)
		*slot = NULL;
}

static void take_test(void *owner, struct cs_circuit *circuit, enum cs_test test)
{
	(void)owner;
	if (test == CS_TEST_NONE)
		end_use(circuit);
	else
		begin_use(circuit, circuit);
	tones[side_of(circuit)][cs_circuit_code(circuit)] = test == CS_TEST_TONE ? circuit : NULL;
}

static int carry(void *owner, unsigned selection, struct slice message)
{
	struct end *to = owner;
	struct packet *packet;

	(void)selection;
	if (faulty && one_in(10))
		return 0;
	packet = malloc(sizeof(*packet));
	assert_non_null(packet);
	packet->length = message.length;
	memcpy(packet->bytes, message.data, message.length);
	STAILQ_INSERT_TAIL(&to->arriving, packet, entry);
	return 0;
}

static bool deliver(struct end *end)
{
	struct packet *packet = STAILQ_FIRST(&end->arriving);

	if (!packet)
		return false;
	STAILQ_REMOVE_HEAD(&end->arriving, entry);
	cs_trunk_receive(end->trunk, slice_of(packet->bytes, packet->length));
	free(packet);
	return true;
}

static enum cs_service service_of(void *owner, const char *termination)
{
	(void)termination;
	return ((const struct end *)owner)->service;
}

static void change_service(struct end *end, enum cs_service service)
{
	end->service = service;
	cs_update_service(bench.cs, end->name, service_of, end);
}

static void seize(const struct end *end)
{
	struct cs_call **slot = free_slot();

	*slot = cs_call_seize(end->trunk, false, slot, NULL);
	if (*slot)
		begin_use(cs_call_circuit(*slot), *slot);
}

/* Whether or not the call's state allows it. */
static void act_on_call(struct cs_call *call)
{
	static const enum isup_type types[] = { ISUP_IAM, ISUP_IAM, ISUP_SAM, ISUP_ACM, ISUP_CPG,
						ISUP_ANM, ISUP_ANM, ISUP_SUS, ISUP_RES };
	struct isup_fields fields = { .connection = { true, .continuity = (uint8_t)random_below(&seed, 3) },
				      .called = DIGITS("12", one_in(2)),
				      .subsequent = DIGITS("3", one_in(2)) };

	if (one_in(8))
		cs_call_release(call, NULL, NO_BYTES);
	else if (one_in(5))
		cs_call_continuity(call, !one_in(4));
	else
		cs_call_send(call, types[random_below(&seed, ARRAY_SIZE(types))], &fields, NO_BYTES);
}

static void operate(struct end *end)
{
	static const char *const commands[] = { "block", "unblock", "unblock", "reset", "query", "continuity" };
	unsigned first = 1 + random_below(&seed, CIRCUITS);
	char circuits[32];

	snprintf(circuits, sizeof(circuits), "%s/%u-%u", end->name, first, first + random_below(&seed, 3));
	if (one_in(4))
		change_service(end, one_in(2) ? CS_IN_SERVICE : random_below(&seed, 3));
	else
		gwctl(commands[random_below(&seed, ARRAY_SIZE(commands))], circuits, NULL);
}

/* A message of any type that the far end never sent, perhaps damaged. */
static void inject(struct end *end)
{
	uint8_t buffer[ISUP_MTP_MAX];
	struct writer writer = writer_of(buffer, sizeof(buffer));
	struct isup_message message;

	far_message(&message, 1 + random_below(&seed, ISUP_PRI), random_below(&seed, CIRCUITS + 2),
		    FIELDS(.optional_forward = { one_in(4), .segmented = 1 }));
	assert_int_equal(isup_encode(&message, ISUP_FORM_CIRCUIT, &writer, NULL), 0);
	if (one_in(4))
		buffer[random_below(&seed, (uint32_t)writer.length)] = (uint8_t)random_below(&seed, 256);
	cs_trunk_receive(end->trunk, writer_written(&writer));
}

static void answer_tones(bool passed)
{
	for (unsigned i = 0; i < 2 * (CIRCUITS + 1); i++) {
		if (tones[i % 2][i / 2])
			cs_circuit_test_result(tones[i % 2][i / 2], passed);
	}
}

/* Fails if the two ends keep answering each other. */
static void deliver_all(void)
{
	unsigned rounds = 0;
	bool any;

	do {
		assert_in_range(++rounds, 1, 10000);
		loop_advance(bench.loop, 0);
		any = deliver(&ends[0]);
		any |= deliver(&ends[1]);
	} while (any);
}

static void step(void)
{
	struct end *end = &ends[random_below(&seed, 2)];

	if (one_in(4))
		seize(end);
	for (unsigned i = 0; i < CALLS_MAX; i++) {
		if (calls[i] && one_in(4))
			act_on_call(calls[i]);
	}
	if (one_in(20))
		operate(end);
	if (faulty && one_in(5))
		inject(end);
	if (one_in(10))
		answer_tones(one_in(2));
	for (unsigned i = random_below(&seed, 6); i > 0; i--)
		deliver(end);
	if (one_in(2))
		loop_advance(bench.loop, faulty && one_in(20) ? 20000 : 0);
}

static void settle(void)
{
	for (unsigned ms = 0; ms < 2 * LONGEST_TIMER_MS; ms += 1000) {
		deliver_all();
		answer_tones(true);
		for (unsigned i = 0; i < CALLS_MAX; i++) {
			if (calls[i])
				cs_call_release(calls[i], NULL, NO_BYTES);
		}
		loop_advance(bench.loop, 1000);
	}
}

static void assert_all_free(const struct end *end)
{
	for (unsigned i = 0; i < CIRCUITS; i++)
		seize(end);
	for (unsigned code = 1; code <= CIRCUITS; code++) {
		if (!users[end - ends][code])
			fail_msg("circuit %s/%u is stuck", end->name, code);
		cs_call_release((struct cs_call *)users[end - ends][code], NULL, NO_BYTES);
	}
	loop_advance(bench.loop, 0);
}

#define TRUNK(name, local, remote)                                                                                     \
	"[trunk " name "]\nlinks = stp\ngateway = " name "\nlocal_point_code = " local "\nremote_point_code = " remote \
	"\ncircuits = 1-6 @ TDM_1/1\nhunting = ascending\n"

static void run(bool with_faults)
{
	static const struct cs_handler handler = { take_call, take_event, .test = take_test };
	struct config *config =
		bench_load("[link stp]\nremote = 127.0.0.1:2905\n" TRUNK("a", "1", "2") TRUNK("b", "2", "1"), stderr);

	bench.loop = loop_create_simulated();
	bench.cs = cs_create(bench.loop, config, &handler, NULL, NULL);
	for (unsigned i = 0; i < 2; i++) {
		ends[i] = (struct end){ .name = i ? "b" : "a" };
		ends[i].trunk = cs_find_trunk(bench.cs, ends[i].name);
		STAILQ_INIT(&ends[i].arriving);
		cs_trunk_attach(ends[i].trunk, carry, &ends[!i]);
		cs_trunk_set_reachable(ends[i].trunk, true);
		change_service(&ends[i], CS_IN_SERVICE);
	}
	faulty = with_faults;
	for (unsigned i = 0; i < STEPS; i++)
		step();
	faulty = false;
	for (unsigned i = 0; i < 2; i++) {
		change_service(&ends[i], CS_IN_SERVICE);
		gwctl("unblock", ends[i].name, NULL);
	}
	settle();
	expect_busy(0);
	/* Only a query can find blocking or an unequipped circuit that a forged message has left. */
	for (unsigned i = 0; with_faults && i < 2; i++) {
		gwctl("query", ends[i].name, NULL);
		deliver_all();
	}
	assert_all_free(&ends[0]);
	assert_all_free(&ends[1]);
	cs_destroy(bench.cs);
	loop_destroy(bench.loop);
	config_destroy(config);
}

static void run_many(bool with_faults)
{
	answers = repeats = 0;
	for (unsigned i = 0; i < RUNS; i++) {
		seed = i;
		run(with_faults);
	}
	assert_true(answers > RUNS && repeats > RUNS);
}

TEST(messages_that_cross_leave_every_circuit_free)
{
	run_many(false);
}

TEST(so_do_lost_forged_and_damaged_messages)
{
	run_many(true);
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		cmocka_unit_test(messages_that_cross_leave_every_circuit_free),
		cmocka_unit_test(so_do_lost_forged_and_damaged_messages),
	};

	log_set_level(LOG_LEVEL_ERROR + 1);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
