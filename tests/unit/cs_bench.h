/*
 * One trunk on the simulated clock, with the test as both its far end and its call layer.
 *
 * What the trunk sends is noted in capitals, as "REL 1 cause 16" or "CGB 1-4 hardware 0xf", and what the call layer
 * hears in lower case, as "got ACM" or "released 16". Our point code is the lower, so the odd circuits are ours.
 */
#pragma once

#include "mgcf/cs/cs.h"
#include "tests/unit/transcript.h"

struct bench {
	struct loop *loop;
	struct cs *cs;
	struct cs_trunk *trunk;
	enum isup_form form;
	struct cs_call *call;	   /* the latest */
	struct cs_circuit *tested; /* the latest */
	struct isup_fields fields; /* of the latest event */
	struct isup_message body;  /* likewise */
	struct isup_message sent;  /* the latest message */
	bool refusing;		   /* incoming calls */
	int send_result;
};

extern struct bench bench;

/* No two timers have the same length, and each alarm timer lets its partner repeat a message twice. */
unsigned bench_timer_ms(unsigned number);
#define T(number) bench_timer_ms(number)

/* Loads a configuration, and writes its faults to `errors`. */
struct config *bench_load(const char *text, FILE *errors);

/* `keys` are further lines of [trunk pstn]; circuits 1 to 4 unless they say otherwise. Nothing is in service yet. */
void bench_create(const char *keys);

/* The same with no reset at the start, the far end reachable and the gateway in service. */
void bench_start(const char *keys);

/* Changes to other keys. Returns the reason for a refusal, or else "". */
const char *bench_reload(const char *keys);

int bench_stop(void **state);
#define BENCH_TEST(name) cmocka_unit_test_teardown(name, bench_stop)

/* Runs the loop for this long, and returns what has happened since the last time. */
const char *bench_run(unsigned ms);
#define expect(text) assert_string_equal(bench_run(0), text)
#define expect_after(ms, text) (assert_string_equal(bench_run((ms)-1), ""), assert_string_equal(bench_run(1), text))
#define expect_silence() assert_string_equal(bench_run(3600000), "")
#define expect_busy(count) assert_int_equal(cs_status(bench.cs).busy, count)

#define FIELDS(...) (&(struct isup_fields){ __VA_ARGS__ })
#define DIGITS(text, end)                                                                                              \
	{                                                                                                              \
		.present = true, .digits = "" text, .end_of_pulsing = (end)                                            \
	}
#define CAUSE(number) .cause = { .present = true, .value = (number) }
#define NO_BYTES slice_of(NULL, 0)

/* Mandatory parameters that `fields` leave out get plain values. An IAM's number is then complete. */
void far_message(struct isup_message *message, enum isup_type type, unsigned cic, const struct isup_fields *fields);
void far_sends_message(const struct isup_message *message);
void far_sends_with(enum isup_type type, unsigned cic, const struct isup_fields *fields);
#define far_sends(type, cic) far_sends_with(type, cic, NULL)
#define far_sends_octets(text) cs_trunk_receive(bench.trunk, octets_of(text))

/* Seizes a circuit, and sends an IAM to 123 with this continuity indicator. */
void place_call(enum isup_continuity continuity);
void release_call(uint8_t cause);

/* An incoming call on this circuit, answered, and struck from the transcript. */
void answered_call(unsigned cic);

/* For all terminations, or only the one named. */
void set_service(enum cs_service service, const char *termination);

/* Runs a gwctl command. Returns a member of its first row, or else the refusal; it lasts until the next call. */
const char *gwctl(const char *command, const char *argument, const char *member);
