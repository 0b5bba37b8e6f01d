/* The transaction layer of H.248, against a peer that the tests play in compact text. */
#include "common/h248/build.h"
#include "common/h248/transaction/settings.h"
#include "tests/unit/busy_loop.h"
#include "tests/unit/h248_wire.h"

#define ADD "T=7{C=${A=TDM_1/1}}"
#define COLD_BOOT "T=1{C=-{SC=ROOT{SV{MT=RS,RE=\"901\"}}}}"
#define NO_REPLY (-1)

static struct h248_timers *timers;

/* The association's owner. */
static struct {
	unsigned commands_run;
	bool defers;
	struct h248_incoming *deferred;
	unsigned copies; /* of each command's reply */
	unsigned replies;
	int error; /* of the latest reply: its code, 0, or NO_REPLY */
} owner;

static void take_request(void *unused, struct h248_incoming *incoming)
{
	const struct h248_command *command;
	const struct h248_action *action;

	(void)unused;
	STAILQ_FOREACH(action, &incoming->request->actions, link) {
		struct h248_action *answer = h248_add_action(incoming->message, incoming->reply, ++owner.commands_run);

		STAILQ_FOREACH(command, &action->commands, link)
			for (unsigned i = 0; i < owner.copies; i++)
				h248_add_command(incoming->message, answer, command->verb, command->termination);
	}
	if (owner.defers)
		owner.deferred = incoming;
	else
		h248_incoming_reply(incoming);
}

static void take_reply(void *unused, const struct h248_transaction *reply)
{
	const struct h248_error *error = reply ? h248_transaction_error(reply) : NULL;

	(void)unused;
	owner.replies++;
	owner.error = !reply ? NO_REPLY : error ? (int)error->code : 0;
}

static struct h248_request *start_request(void)
{
	struct h248_message message = { 0 };
	struct h248_transaction *request = h248_add_transaction(&message, H248_REQUEST, 0);

	h248_add_command(&message, h248_add_action(&message, request, 5), H248_MODIFY, h248_tdm(1, 1));
	return h248_request_send(wire.association, &message, take_reply, NULL, NULL);
}

static uint32_t send_request(void)
{
	assert_non_null(start_request());
	return expect_sent("{C=5{MF=TDM_1/1}}");
}

static void reply_to(uint32_t id)
{
	receive("P=%u{C=5{MF=TDM_1/1}}", id);
}

static void expect_repeat_after(unsigned ms, uint32_t id)
{
	loop_advance(wire.loop, ms - 1);
	expect_nothing_sent();
	loop_advance(wire.loop, 1);
	assert_int_equal(expect_sent("T="), id);
}

static int set_up(void **state)
{
	struct h248_association_options options = { "test", .encoding = H248_COMPACT,
						    .timers = h248_default_settings().timers };
	struct loop *loop = loop_create_simulated();

	(void)state;
	h248_mid_parse(&options.mid, slice_of_string("<us>"));
	memset(&owner, 0, sizeof(owner));
	owner.copies = 1;
	wire_attach(loop, h248_association_create(loop, &options, take_request, NULL));
	timers = h248_association_timers(wire.association);
	timers->ack_delay_ms = 0;
	return 0;
}

static int tear_down(void **state)
{
	(void)state;
	h248_association_destroy(wire.association);
	loop_destroy(wire.loop);
	return 0;
}

TEST(a_loop_that_is_behind_bundles_the_requests_of_calls)
{
	struct h248_message audit = { 0 };
	unsigned bundled = 0;

	fall_behind(wire.loop);
	for (int i = 0; i < 12; i++)
		start_request();
	expect_sent("}}T=");
	for (const char *rest = wire.last; (rest = strstr(rest + 1, "T="));)
		bundled++;
	assert_int_equal(bundled, 10);
	expect_nothing_sent();
	loop_advance(wire.loop, 2);
	expect_sent("}}T=");

	start_request();
	h248_add_command(&audit,
			 h248_add_action(&audit, h248_add_transaction(&audit, H248_REQUEST, 0), H248_CONTEXT_NULL),
			 H248_MODIFY, H248_ROOT);
	h248_request_send(wire.association, &audit, NULL, NULL, NULL);
	expect_sent("C=5");
	assert_it_lacks("ROOT");
	expect_sent("ROOT");

	start_request();
	expect_nothing_sent();
	loop_step(wire.loop, 0);
	expect_sent("C=5");
	send_request();
}

TEST(a_request_is_repeated_with_back_off_until_t_max)
{
	uint64_t start = loop_now(wire.loop);
	uint32_t id = send_request();
	unsigned least = timers->retransmit_ms;

	loop_advance(wire.loop, timers->t_max_ms - 1);
	assert_int_equal(wire.times[1] - start, timers->retransmit_ms);
	for (size_t i = 2; i < wire.sent; i++, least = MIN(2 * least, timers->retransmit_max_ms))
		assert_in_range(wire.times[i] - wire.times[i - 1], least, MIN(2 * least, timers->retransmit_max_ms));
	assert_in_range(wire.sent, 8, 11);
	while (wire.taken < wire.sent)
		assert_int_equal(expect_sent("T="), id);
	assert_int_equal(owner.replies, 0);
	loop_advance(wire.loop, 1);
	assert_int_equal(owner.error, NO_REPLY);
	reply_to(id);
	assert_int_equal(owner.replies, 1);
}

TEST(the_first_wait_follows_the_measured_delay)
{
	uint32_t id = send_request();

	loop_advance(wire.loop, 150);
	reply_to(id);
	expect_repeat_after(150 + 4 * 75, send_request());
}

TEST(a_reliable_transport_repeats_slowly)
{
	wire.carrier.reliable = true;
	expect_repeat_after(timers->retransmit_max_ms, send_request());
}

TEST(a_reply_is_delivered_once_and_ends_the_repeats)
{
	uint32_t id = send_request();

	reply_to(id);
	reply_to(id);
	receive("PN=%u{}", id);
	loop_advance(wire.loop, timers->long_timer_ms);
	assert_int_equal(owner.replies, 1);
	assert_int_equal(owner.error, 0);
	expect_nothing_sent();
}

TEST(a_request_can_be_repeated_early)
{
	struct h248_request *request = start_request();

	h248_request_repeat(request);
	assert_int_equal(expect_sent("T="), expect_sent("T="));
}

TEST(a_cancelled_request_is_silent)
{
	h248_request_cancel(start_request());
	reply_to(expect_sent("T="));
	loop_advance(wire.loop, timers->long_timer_ms);
	assert_int_equal(owner.replies, 0);
	expect_nothing_sent();
}

TEST(pendings_slow_the_repeats_and_put_off_t_max)
{
	uint32_t id = send_request();

	for (uint64_t waited = 0; waited < 2ULL * timers->t_max_ms; waited += timers->pending_wait_ms) {
		receive("PN=%u{}", id);
		expect_repeat_after(timers->pending_wait_ms, id);
	}
	reply_to(id);
	assert_int_equal(owner.error, 0);
	expect_sent("K{");
}

TEST(too_many_pendings_fail_a_request)
{
	uint32_t id = send_request();

	for (unsigned i = 0; i < timers->peer_pending_limit; i++)
		receive("PN=%u{}", id);
	assert_int_equal(owner.replies, 0);
	receive("PN=%u{}", id);
	assert_int_equal(owner.error, H248_ERROR_TOO_MANY_PENDINGS);
}

TEST(replies_are_acknowledged_in_ranges_or_at_once_on_demand)
{
	uint32_t ids[4];
	char ack[64];

	timers->ack_delay_ms = 100;
	for (size_t i = 0; i < ARRAY_SIZE(ids); i++)
		ids[i] = send_request();
	reply_to(ids[3]);
	reply_to(ids[1]);
	reply_to(ids[0]);
	expect_nothing_sent();
	loop_advance(wire.loop, 100);
	snprintf(ack, sizeof(ack), "K{%u-%u,%u}", ids[0], ids[1], ids[3]);
	expect_sent(ack);

	receive("P=%u{IA,C=5{MF=TDM_1/1}}", ids[2]);
	snprintf(ack, sizeof(ack), "K{%u}", ids[2]);
	expect_sent(ack);
}

TEST(a_reply_that_cannot_be_read_fails_its_request_and_is_not_answered)
{
	receive("P=%u{C=5{MF=}}", send_request());
	assert_int_equal(owner.error, H248_ERROR_COMMAND_SYNTAX);
	receive("ER=400{\"what?\"}");
	expect_nothing_sent();
}

TEST(a_repeated_request_runs_once_until_long_timer)
{
	receive(ADD);
	expect_sent("P=7{C=1{A=TDM_1/1}}");
	loop_advance(wire.loop, timers->long_timer_ms - 1);
	receive(ADD);
	expect_sent("P=7{C=1{A=TDM_1/1}}");
	loop_advance(wire.loop, 1);
	receive(ADD);
	expect_sent("P=7{C=2{A=TDM_1/1}}");
}

TEST(each_sender_has_its_own_ids)
{
	receive(ADD);
	receive_raw("!/2 <standby> " ADD);
	assert_int_equal(owner.commands_run, 2);
}

TEST(an_acknowledged_request_is_discarded)
{
	static const char *const acks[] = { "K{7}", "K{1,5-9}", "K{0-4294967295}" };

	for (size_t i = 0; i < ARRAY_SIZE(acks); i++) {
		h248_association_forget_replies(wire.association);
		receive(ADD " K{8-4294967295} " ADD);
		expect_sent("}}P=7");
		receive("%s " ADD, acks[i]);
		expect_nothing_sent();
		assert_int_equal(owner.commands_run, i + 1);
	}
}

TEST(a_peer_that_boots_may_use_its_ids_again)
{
	receive(COLD_BOOT " " COLD_BOOT " " ADD);
	assert_int_equal(owner.commands_run, 2);
	loop_advance(wire.loop, timers->retransmit_max_ms + 1);
	receive(COLD_BOOT " " ADD);
	assert_int_equal(owner.commands_run, 4);
	receive("T=7{C=-{SC=ROOT{SV{MT=RS,RE=\"902\"}}}}");
	assert_int_equal(owner.commands_run, 5);
}

TEST(the_requests_of_one_message_are_answered_in_one)
{
	receive("T=1{C=${A=TDM_1/1}} T=2{C=${A=TDM_1/2}} P=%u{C=5{MF=TDM_1/1}}", send_request());
	expect_sent("P=1{C=1{A=TDM_1/1}}P=2{C=2{A=TDM_1/2}}");
	assert_int_equal(owner.replies, 1);
}

TEST(a_slow_request_gets_pendings_and_a_reply_that_demands_an_ack)
{
	owner.defers = true;
	receive(ADD);
	loop_advance(wire.loop, timers->provisional_ms - 1);
	expect_nothing_sent();
	loop_advance(wire.loop, 1);
	expect_sent("PN=7");
	receive(ADD);
	expect_sent("PN=7");
	h248_incoming_reply(owner.deferred);
	expect_sent("P=7{IA,C=1{");
}

TEST(past_the_pending_limit_a_request_is_given_up)
{
	owner.defers = true;
	receive(ADD);
	loop_advance(wire.loop, (timers->pending_limit + 1ULL) * timers->provisional_ms);
	for (unsigned i = 0; i < timers->pending_limit; i++)
		expect_sent("PN=7");
	expect_sent("P=7{IA,ER=506");
	assert_true(owner.deferred->abandoned);
	h248_incoming_reply(owner.deferred);
	expect_nothing_sent();
	receive(ADD);
	expect_sent("ER=506");
}

TEST(too_many_requests_in_progress_are_refused)
{
	owner.defers = true;
	for (unsigned id = 1; id <= H248_MAX_INCOMING + 1; id++)
		receive("T=%u{C=${A=TDM_1/1}}", id);
	assert_int_equal(expect_sent("ER=510"), H248_MAX_INCOMING + 1);
	expect_nothing_sent();
}

TEST(a_reply_that_is_too_long_becomes_an_error)
{
	owner.copies = 7000;
	receive(ADD);
	expect_sent("P=7{ER=533");
}

/* H.248.1 §8.2.2 */
TEST(a_syntax_error_is_answered_where_it_lies)
{
	static const struct {
		const char *message, *reply;
	} cases[] = {
		{ "hello", "<us>\nER=400" },
		{ "!/2 <peer> T=x{}", "P=0{ER=403" },
		{ "!/2 <peer> T=1{C=x{}}", "P=1{ER=422" },
		{ "!/2 <peer> T=2{C=9{MF=}}", "P=2{C=9{ER=442" },
		{ "!/2 <peer> T=3{C=${A=TDM_1/1,A=}}", "P=3{C=1{A=TDM_1/1,ER=442" },
		{ "!/2 <peer> T=3{C=${A=TDM_1/1,A=}}", "P=3{C=1{A=TDM_1/1,ER=442" },
		{ "!/2 <peer> T=4{C=${A=TDM_1/1}", "P=4{C=2{A=TDM_1/1,ER=403" },
		{ "!/2 <peer> T=5{C=${A=TDM_1/1},C=9{MF=}}", "P=5{C=3{A=TDM_1/1},C=9{ER=442" },
		{ "!/2 <peer> T=6{C=${A=TDM_1/1}} T=8{C=x{}}", "P=6{C=4{A=TDM_1/1}}P=8{ER=422" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		receive_raw(cases[i].message);
		expect_sent(cases[i].reply);
	}
}

TEST(versions_are_bound_by_the_negotiation)
{
	send_request();
	assert_it_holds("!/1 ");
	receive_raw("!/3 <peer> T=1{C=${A=TDM_1/1}}");
	expect_sent("!/2 <us>\nP=1{ER=406");

	h248_association_set_version(wire.association, 2);
	send_request();
	assert_it_holds("!/2 ");
	receive_raw("!/1 <peer> T=2{C=${A=TDM_1/1}}");
	expect_sent("!/1 <us>\nP=2{C=1");

	h248_association_set_version(wire.association, 1);
	receive(ADD);
	expect_sent("P=7{ER=406");
	receive(COLD_BOOT);
	expect_sent("P=1{C=2{SC=ROOT}}");
}

TEST(text_is_answered_in_text)
{
	h248_association_set_encoding(wire.association, H248_BINARY);
	receive(ADD);
	expect_sent("P=7");
	h248_association_set_encoding(wire.association, H248_TEXT);
	receive("T=8{C=${A=TDM_1/1}}");
	expect_sent("Reply = 8");
}

#define CASE(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		CASE(a_request_is_repeated_with_back_off_until_t_max),
		CASE(the_first_wait_follows_the_measured_delay),
		CASE(a_reliable_transport_repeats_slowly),
		CASE(a_reply_is_delivered_once_and_ends_the_repeats),
		CASE(a_request_can_be_repeated_early),
		CASE(a_cancelled_request_is_silent),
		CASE(pendings_slow_the_repeats_and_put_off_t_max),
		CASE(too_many_pendings_fail_a_request),
		CASE(replies_are_acknowledged_in_ranges_or_at_once_on_demand),
		CASE(a_reply_that_cannot_be_read_fails_its_request_and_is_not_answered),
		CASE(a_repeated_request_runs_once_until_long_timer),
		CASE(each_sender_has_its_own_ids),
		CASE(an_acknowledged_request_is_discarded),
		CASE(a_peer_that_boots_may_use_its_ids_again),
		CASE(the_requests_of_one_message_are_answered_in_one),
		CASE(a_slow_request_gets_pendings_and_a_reply_that_demands_an_ack),
		CASE(past_the_pending_limit_a_request_is_given_up),
		CASE(too_many_requests_in_progress_are_refused),
		CASE(a_reply_that_is_too_long_becomes_an_error),
		CASE(a_syntax_error_is_answered_where_it_lies),
		CASE(versions_are_bound_by_the_negotiation),
		CASE(text_is_answered_in_text),
		CASE(a_loop_that_is_behind_bundles_the_requests_of_calls),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
