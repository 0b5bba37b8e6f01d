/* The echo canceller on G.168's hybrids, with real speech. */
#include "immgw/dsp/echo.h"
#include "tests/unit/hybrid.h"

#define CONVERGED_MS 5000

struct call {
	struct echo_canceller *canceller;
	struct hybrid hybrid;
	unsigned elapsed_ms;
};

/* What came from the line during a part of a call, and what the canceller made of it. */
struct outcome {
	double echo_loss_db; /* as long as the near end was silent */
	double near_match;
};

static struct call call_over(struct hybrid hybrid)
{
	return (struct call){ echo_canceller_create(AUDIO_BLOCK, ECHO_TAIL_MS_DEFAULT), hybrid, 0 };
}

static void hang_up(struct call *call)
{
	echo_canceller_destroy(call->canceller);
	clip_free(call->hybrid.sent);
}

/* The far end talks on. So does the near end, if it has a `near_gain`. */
static struct outcome talk(struct call *call, unsigned milliseconds, double near_gain)
{
	struct clip far = clip_speech(8000, call->elapsed_ms, milliseconds), line = clip_silence(8000, milliseconds);
	struct clip near = clip_speech(8000, 40000, milliseconds);
	struct outcome outcome = { 0 };

	for (size_t i = 0; i < line.count; i++)
		line.samples[i] = (int16_t)(near.samples[i] * near_gain);
	hybrid_pass(&call->hybrid, far.samples, line.samples, line.count);
	outcome.echo_loss_db = clip_level(line);
	for (size_t done = 0; done < line.count; done += AUDIO_BLOCK)
		echo_canceller_process(call->canceller, far.samples + done, line.samples + done);
	outcome.echo_loss_db -= clip_level(line);
	if (near_gain > 0)
		outcome.near_match = clip_match(near, line);
	call->elapsed_ms += milliseconds;
	clip_free(line);
	return outcome;
}

TEST(echo_is_down_by_30_db_before_and_after_double_talk)
{
	const struct hybrid hybrids[] = {
		hybrid_of(line_model_d2_coeffs, 20), hybrid_of(line_model_d3_coeffs, 5),
		hybrid_of(line_model_d4_coeffs, 33), hybrid_of(line_model_d5_coeffs, 60),
		hybrid_of(line_model_d6_coeffs, 47), hybrid_of(line_model_d7_coeffs, 72),
		hybrid_of(line_model_d8_coeffs, 91), hybrid_of(line_model_d9_coeffs, 110),
	};

	for (size_t i = 0; i < ARRAY_SIZE(hybrids); i++) {
		struct call call = call_over(hybrids[i]);

		talk(&call, CONVERGED_MS, 0);

		double converged = talk(&call, 3000, 0).echo_loss_db;
		double near_match = talk(&call, 2000, i % 2 ? 1 : 0.5).near_match;

		talk(&call, 100, 0);

		double afterwards = talk(&call, 2000, 0).echo_loss_db;

		print_message("D.%zu: %.1f dB, then a near-end match of %.2f, then %.1f dB\n", i + 2, converged,
			      near_match, afterwards);
		assert_between(converged, 30, 100);
		assert_between(near_match, 0.95, 1);
		assert_between(afterwards, 30, 100);
		hang_up(&call);
	}
}

TEST(a_changed_path_is_learnt_anew)
{
	struct call call = call_over(hybrid_of(line_model_d5_coeffs, 30));

	talk(&call, CONVERGED_MS, 0);
	clip_free(call.hybrid.sent);
	call.hybrid = hybrid_of(line_model_d7_coeffs, 80);
	assert_between(talk(&call, 1000, 0).echo_loss_db, -2, 100);
	talk(&call, CONVERGED_MS, 0);
	assert_between(talk(&call, 2000, 0).echo_loss_db, 30, 100);
	hang_up(&call);
}

TEST(a_line_without_echo_is_left_exactly_as_it_is)
{
	struct echo_canceller *canceller = echo_canceller_create(AUDIO_SAMPLES(8000, 20), ECHO_TAIL_MS_DEFAULT);

	for (unsigned at = 0; at < 10000; at += 20) {
		struct clip near = clip_speech(8000, 30000 + at, 20);
		int16_t line[AUDIO_SAMPLES(8000, 20)];

		memcpy(line, near.samples, sizeof(line));
		echo_canceller_process(canceller, clip_speech(8000, at, 20).samples, line);
		assert_memory_equal(line, near.samples, sizeof(line));
	}
	echo_canceller_destroy(canceller);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(echo_is_down_by_30_db_before_and_after_double_talk),
		cmocka_unit_test(a_changed_path_is_learnt_anew),
		cmocka_unit_test(a_line_without_echo_is_left_exactly_as_it_is),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
