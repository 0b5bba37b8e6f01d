/* The builders of a message tree, with and without memory, and writing into too little room. */
#include <errno.h>

#include "common/h248/build.h"
#include "tests/unit/h248_codec.h"

static const char built[] =
	HEADER "T=1{C=${TP{TDM_1/5,$,OW},"
	       "A=${M{ST=1{O{MO=RC,RV=ON},L{\nv=0\nc=IN IP4 $\n},R{}}},E=7{dd/etd{tl=[d1,do]}}},"
	       "A=TDM_1/5{M{ST=1{O{tdmc/ec=on},L{\na=h248item:annexc/tmr=03\n}}},SG{SL=2{an/apf{an=12,av=\"it "
	       "'s'\"}}},AT{PG,M{TS{SI}}}},"
	       "N=ROOT{OE=9{19700101T00010150:g/sc{SigID=cg/rt}}},"
	       "SC=ROOT{SV{MT=RS,RE=\"901 Cold Boot\"}}}}"
	       "P=2{C=-{AV=ROOT{M{TS{root/normalMGExecutionTime=200}},SA{nt/os=5},PG{g-2},ER=449{\"a??b\"}}}}"
	       "K{3-4}";

static void build_additions(struct h248_message *message, struct h248_action *action)
{
	struct h248_command *add = h248_add_command(message, action, H248_ADD, H248_CHOOSE);
	struct h248_event *event = h248_add_event(message, h248_events(message, add, 7), H248_DD_ETD);
	struct h248_signal *signal;

	h248_add_number(message, h248_add_event_parameter(message, event, H248_TONEDET_TL, h248_tone_of_digit('1')),
			h248_tone_of_digit('#'));
	h248_local_control(message, add)->mode = H248_MODE_RECEIVE_ONLY;
	h248_local_control(message, add)->reserve_value = H248_ON;
	h248_add_local(message, add, slice_of_string("v=0\nc=IN IP4 $"));
	h248_remote(message, add);

	add = h248_add_command(message, action, H248_ADD, h248_tdm(1, 5));
	h248_add_property(message, add, H248_TDMC_EC, true);
	h248_add_tag(message, h248_add_local(message, add, slice_of(NULL, 0)), H248_ANNEX_C_TMR,
		     slice_of_string("\x03"));
	signal = h248_add_signal(message, h248_add_signal_list(message, h248_signals(message, add), 2), H248_AN_APF);
	h248_add_signal_parameter(message, signal, H248_AN_AN, 12);
	h248_set_bytes(message, h248_add_signal_parameter(message, signal, H248_AN_AV, 0),
		       slice_of_string("it\n\"s\""));
	h248_add_audit_item(message, h248_audit(message, add, BIT(H248_DESCRIPTOR_PACKAGES)), H248_AUDIT_SERVICE_STATE,
			    0);
}

static void build(struct h248_message *message)
{
	struct h248_action *action =
		h248_add_action(message, h248_add_transaction(message, H248_REQUEST, 1), H248_CONTEXT_CHOOSE);
	struct h248_command *command;
	struct h248_event *event;

	message->header.version = 2;
	h248_mid_parse(&message->header.mid, slice_of_string("[192.0.2.1]:2944"));
	h248_add_topology(message, action, h248_tdm(1, 5), H248_CHOOSE, H248_ONEWAY);
	build_additions(message, action);
	command = h248_add_command(message, action, H248_NOTIFY, H248_ROOT);
	event = h248_add_event(message, h248_observed_events(message, command, 9), H248_G_SC);
	h248_timestamp(event->timestamp, &(struct timespec){ .tv_sec = 61, .tv_nsec = 509999999 });
	h248_add_observed_parameter(message, event, H248_G_SC_SIGID, H248_CG_RT);
	command = h248_add_command(message, action, H248_SERVICE_CHANGE, H248_ROOT);
	h248_services(message, command, H248_METHOD_RESTART, H248_REASON_COLD_BOOT);

	action = h248_add_action(message, h248_add_transaction(message, H248_REPLY, 2), H248_CONTEXT_NULL);
	command = h248_add_command(message, action, H248_AUDIT_VALUE, H248_ROOT);
	h248_add_property(message, command, H248_ROOT_MG_EXECUTION_TIME, 200);
	h248_add_statistic(message, command, H248_NT_OS, 5);
	h248_add_package(message, command, H248_PACKAGE_G, 2);
	command->error = h248_new_error(message, H248_ERROR_UNKNOWN_VALUE,
					"a\n\xff"
					"b");
	h248_add_ack(message, h248_add_transaction(message, H248_RESPONSE_ACK, 0), 3, 4);
}

TEST(a_built_message_is_the_same_in_text_and_in_binary)
{
	struct h248_message message = { 0 };

	build(&message);
	assert_string_equal(compact(&message), built);
	assert_string_equal(compact(decode(encode(&message, H248_BINARY))), built);
	h248_message_free(&message);
}

TEST(memory_may_run_out_at_any_point)
{
	uint8_t buffer[sizeof(built)];
	int result = -ENOMEM;
	size_t limit = 0;

	while (result == -ENOMEM) {
		struct h248_message message = { .arena.limit = limit += sizeof(void *) };
		struct writer writer = writer_of(buffer, sizeof(buffer));

		build(&message);
		result = h248_encode(&message, H248_COMPACT, &writer, NULL);
		h248_message_free(&message);
	}
	assert_int_equal(result, 0);
	assert_true(limit > sizeof(built));
	assert_memory_equal(buffer, built, strlen(built));
}

TEST(room_may_run_out_at_any_point)
{
	const struct h248_message *message = decode_text(built);

	for (enum h248_encoding encoding = H248_TEXT; encoding <= H248_BINARY; encoding++) {
		size_t needed = encode(message, encoding).length;

		for (size_t size = 1; size <= needed; size++) {
			struct writer writer = writer_of(test_malloc(size), size);

			assert_int_equal(h248_encode(message, encoding, &writer, NULL), size < needed ? -ENOSPC : 0);
			test_free(writer.data);
		}
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_built_message_is_the_same_in_text_and_in_binary),
		cmocka_unit_test(memory_may_run_out_at_any_point),
		cmocka_unit_test(room_may_run_out_at_any_point),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
