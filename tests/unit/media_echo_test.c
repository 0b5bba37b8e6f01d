/* Echo cancelling along the engine's real path: a phone, a span with delay, and a hybrid beyond it. */
#include "tests/unit/hybrid.h"
#include "tests/unit/rig/rig.h"

#define SPAN_DELAY_MS 10
#define CONVERGED_MS 5000

struct call {
	struct party *phone, *circuit;
	struct hybrid hybrid;
};

static void add_echo(struct circuit *circuit, const int16_t *heard, int16_t *samples, size_t count)
{
	hybrid_pass(circuit->context, heard, samples, count);
}

static void call_start(struct call *call, const char *formats, bool cancelling)
{
	rig_start("");
	*call = (struct call){ rig_phone(formats), rig_circuit(1, 5), hybrid_of(line_model_d5_coeffs, 30) };
	rig_line(1)->station.impairment.delay_ms = SPAN_DELAY_MS;
	call->circuit->circuit->process = add_echo;
	call->circuit->circuit->context = &call->hybrid;
	call->circuit->settings.echo_cancelling = cancelling;
	call->circuit->settings.detect_modem_tones = true;
	party_configure(call->circuit);
	rig_connect(call->phone, call->circuit);
}

static void call_end(struct call *call)
{
	rig_stop();
	clip_free(call->hybrid.sent);
}

/* The phone talks, and this is the level of what comes back. */
static double echo_level(struct call *call, unsigned start_ms, unsigned milliseconds)
{
	party_forget(call->phone);
	party_say(call->phone, clip_speech(call->phone->rate, start_ms, milliseconds));
	rig_run(milliseconds);
	return clip_level(party_heard(call->phone));
}

TEST(echo_is_down_by_30_db_and_survives_double_talk)
{
	static const char *const formats[] = { PCMA, AMR };

	for (size_t i = 0; i < ARRAY_SIZE(formats); i++) {
		struct clip near = clip_speech(8000, 40000, 2000);
		struct call call;

		call_start(&call, formats[i], false);

		double uncancelled = echo_level(&call, CONVERGED_MS, 2000);

		call_end(&call);
		call_start(&call, formats[i], true);
		echo_level(&call, 0, CONVERGED_MS);

		double converged = uncancelled - echo_level(&call, CONVERGED_MS, 2000);

		party_say(call.circuit, near);
		echo_level(&call, 10000, 2200);

		double near_match = clip_match(near, party_heard(call.phone));
		double afterwards = uncancelled - echo_level(&call, CONVERGED_MS, 2000);

		print_message("%s: %.1f dB, then a near-end match of %.2f, then %.1f dB\n", formats[i], converged,
			      near_match, afterwards);
		assert_between(converged, 30, 100);
		assert_between(near_match, 0.93, 1);
		assert_between(afterwards, 30, 100);
		call_end(&call);
	}
}

TEST(the_canceller_steps_aside_for_an_answer_tone_from_either_end)
{
	for (int from_phone = 0; from_phone <= 1; from_phone++) {
		struct clip answer = clip_silence(8000, 1000);
		struct call call;

		call_start(&call, PCMA, true);
		echo_level(&call, 0, CONVERGED_MS);
		assert_between(echo_level(&call, 0, 1000), -100, -55);
		assert_int_equal(rig_count_events(call.circuit, ENGINE_EVENT_MODEM_TONE), 0);

		clip_add_tone(answer, 2100, -12);
		party_say(from_phone ? call.phone : call.circuit, answer);
		rig_run(1200);
		assert_int_equal(rig_count_events(call.circuit, ENGINE_EVENT_MODEM_TONE), 1);
		assert_int_equal(rig_event(call.circuit, ENGINE_EVENT_MODEM_TONE, 0)->modem_tone, MODEM_TONE_ANS);
		assert_between(echo_level(&call, 0, 1000), -32, -20);
		clip_free(answer);
		call_end(&call);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(echo_is_down_by_30_db_and_survives_double_talk),
		RIG_TEST(the_canceller_steps_aside_for_an_answer_tone_from_either_end),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
