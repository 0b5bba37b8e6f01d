/* Two or more Iu and Nb terminations in a context: TS 29.232 §15.1.1.5 and its annexes A and B. */
#include "tests/unit/rig/mobile.h"

static struct mobile *a, *b;
static struct engine_context *context;

/* Their RFCIs differ: those of `a` are from 10, and those of `b` from 30. */
static void start_pair(enum mobile_role role_a, enum mobile_role role_b, const char *description_b)
{
	rig_start("dtx = off");
	a = rig_mobile(AMR, role_a, 10);
	b = rig_mobile(description_b, role_b, 30);
	context = rig_connect(a->party, b->party);
}

static size_t initialisations_to(const struct mobile *mobile)
{
	return mobile_count(mobile, UP_INITIALISATION, UP_REQUEST);
}

static unsigned first_rfci(const struct mobile *mobile)
{
	return mobile->set.rfcis[0].id;
}

static void assert_transcoder_free(void)
{
	assert_reframed(a->party, b->party, true);
	assert_reframed(b->party, a->party, true);
	assert_int_equal(rig_counter("up_bad_frames"), 0);
}

static void set_remote(struct mobile *mobile, bool is_known)
{
	struct engine_settings *settings = &mobile->party->settings;

	settings->up.remote = is_known ? mobile->party->phone->media.address : (struct address){ 0 };
	if (!is_known) { /* a bearer keeps its peer, so this takes a new one */
		settings->has_up = false;
		party_configure(mobile->party);
		settings->has_up = true;
	}
	party_configure(mobile->party);
}

TEST(an_incoming_initialisation_is_relayed_as_soon_as_the_other_bearer_is_there)
{
	for (int is_late = 0; is_late <= 1; is_late++) {
		start_pair(RAN_INCOMING, CN_INCOMING, AMR);
		party_set_mode(b->party, ENGINE_MODE_INACTIVE);
		set_remote(b, !is_late);
		rig_run(100);
		assert_int_equal(initialisations_to(b), 0);
		mobile_initialise(a);
		assert_int_equal(initialisations_to(b), !is_late);

		set_remote(b, true);
		party_set_mode(b->party, ENGINE_MODE_SEND_RECEIVE);
		assert_transcoder_free();
		assert_true(initialisations_to(b) == 1 && first_rfci(b) == 10 && initialisations_to(a) == 0);
		rig_stop();
	}
}

TEST(an_initialisation_that_is_refused_or_for_another_codec_is_not_relayed)
{
	start_pair(RAN_INCOMING, CN_INCOMING, AMR);
	a->set.versions = UP_VERSION_BIT(3);
	mobile_initialise(a);
	assert_int_equal(initialisations_to(b), 0);
	rig_stop();

	start_pair(RAN_INCOMING, CN_INCOMING, PCMA);
	mobile_initialise(a);
	assert_int_equal(initialisations_to(b), 0);
	mobile_initialise(b);
	assert_conversation(a->party, b->party);
}

TEST(an_incoming_termination_that_is_added_later_waits_and_is_mapped)
{
	start_pair(RAN_INCOMING, CN_INCOMING, AMR);
	engine_termination_join(b->party->termination, NULL);
	mobile_initialise(a);
	engine_termination_join(b->party->termination, context);
	rig_run(100);
	mobile_initialise(b);
	assert_transcoder_free();
	assert_true(initialisations_to(a) == 0 && initialisations_to(b) == 0 && b->last_data.rfci == 30);
}

TEST(an_outgoing_nb_termination_reuses_rfcis_but_not_those_of_an_outgoing_ran)
{
	for (enum mobile_role role = RAN_INCOMING; role <= RAN_OUTGOING; role++) {
		start_pair(role, CN_OUTGOING, AMR);
		set_remote(b, false);
		mobile_initialise(a);
		set_remote(b, true);
		assert_transcoder_free();
		assert_int_equal(first_rfci(b), role == RAN_INCOMING ? 10 : 0);

		/* Nb is initialised once, whatever happens on the other side. */
		mobile_use(a, AMR, 40);
		mobile_initialise(a);
		assert_transcoder_free();
		assert_int_equal(initialisations_to(b), 1);
		rig_stop();
	}
}

TEST(an_outgoing_ran_is_corrected_after_its_own_initialisation)
{
	for (int ran_is_first = 0; ran_is_first <= 1; ran_is_first++) {
		start_pair(CN_INCOMING, RAN_OUTGOING, AMR);
		mobile_initialise(ran_is_first ? b : a);
		rig_run(100);
		assert_int_equal(initialisations_to(a) + initialisations_to(b), 0);
		mobile_initialise(ran_is_first ? a : b);
		assert_transcoder_free();
		assert_true(initialisations_to(b) == 1 && first_rfci(b) == 10 && initialisations_to(a) == 0);
		assert_int_equal(rig_count_events(b->party, ENGINE_EVENT_UP_INITIALISED), 1);
		rig_stop();
	}
}

TEST(rfcis_are_mapped_where_correction_is_not_allowed_or_is_refused)
{
	for (int refuses = 0; refuses <= 1; refuses++) {
		start_pair(RAN_INCOMING, RAN_OUTGOING, AMR);
		b->manner = MOBILE_NACKS;
		b->set.versions = UP_VERSION_BIT(refuses ? 2 : 1);
		mobile_initialise(a);
		mobile_initialise(b);
		assert_transcoder_free();
		assert_int_equal(initialisations_to(b), refuses ? 4 : 0);
		assert_int_equal(b->last_data.rfci, 30);
		assert_int_equal(rig_count_events(b->party, ENGINE_EVENT_UP_FAILED), 0);
		rig_stop();
	}
}

TEST(a_data_call_is_not_corrected)
{
	start_pair(CN_INCOMING, RAN_OUTGOING, CLEARMODE);
	mobile_use(a, CLEARMODE, 10);
	party_configure(a->party);
	mobile_initialise(a);
	mobile_initialise(b);
	assert_conversation(a->party, b->party);
	assert_int_equal(initialisations_to(b) + engine_status(rig.engine).transcoders, 0);
}

TEST(a_change_of_direction_takes_effect)
{
	start_pair(CN_INCOMING, CN_INCOMING, PCMA);
	rig_run(100);
	b->party->settings.up.is_outgoing = true;
	party_configure(b->party);
	rig_run(100);
	assert_true(initialisations_to(b) == 1 && initialisations_to(a) == 0);
}

TEST(rate_control_quality_and_error_events_cross_with_their_rfcis_mapped)
{
	start_pair(RAN_INCOMING, RAN_OUTGOING, AMR);
	b->set.versions = UP_VERSION_BIT(1);
	mobile_initialise(a);
	mobile_initialise(b);

	a->quality = UP_BAD_RADIO;
	mobile_request(a, (struct up_frame){
				  .procedure = UP_RATE_CONTROL, .indicator_count = 20, .barred = BIT(10) | BIT(11) });
	mobile_request(a, (struct up_frame){ .procedure = UP_ERROR_EVENT, .cause = UP_CAUSE_FRAME_LOSS });
	rig_run(2000);
	assert_int_equal(b->last_data.quality, UP_BAD_RADIO);
	assert_int_equal(mobile_last(b, UP_RATE_CONTROL, UP_REQUEST)->barred, BIT(30) | BIT(31));
	assert_int_equal(mobile_count(b, UP_RATE_CONTROL, UP_REQUEST), 1);
	assert_int_equal(mobile_last(b, UP_ERROR_EVENT, UP_REQUEST)->cause, UP_CAUSE_FRAME_LOSS);
	assert_int_equal(mobile_last(b, UP_ERROR_EVENT, UP_REQUEST)->distance, 1);

	mobile_request(a, (struct up_frame){ .procedure = UP_ERROR_EVENT, .distance = 2 });
	assert_int_equal(mobile_count(b, UP_ERROR_EVENT, UP_REQUEST), 1);
}

/* The answer must be that of `b`, under the number that `a` gave its request. */
static const struct up_frame *ask_end_to_end(struct up_frame request, int manner)
{
	a->control_count = b->control_count = 0;
	b->manner = manner;
	mobile_request(a, request);
	rig_run(100);
	assert_int_equal(b->control_count, 1);
	assert_int_equal(a->control_count, manner != MOBILE_IGNORES);
	if (manner != MOBILE_IGNORES) {
		assert_int_equal(a->controls[0].kind, manner == MOBILE_ACKS ? UP_ACK : UP_NACK);
		assert_int_equal(a->controls[0].number, a->number % UP_CONTROL_NUMBERS);
	}
	return &b->controls[0];
}

TEST(rate_control_and_time_alignment_go_end_to_end_with_their_answers)
{
	struct up_frame rate = { .procedure = UP_RATE_CONTROL, .indicator_count = 20, .barred = BIT(10) | BIT(13) };
	struct up_frame alignment = { .procedure = UP_TIME_ALIGNMENT, .alignment_us = -1500 };

	start_pair(RAN_INCOMING, CN_INCOMING, AMR);
	engine_termination_join(b->party->termination, NULL);
	mobile_initialise(a);
	mobile_initialise(b);
	engine_termination_join(b->party->termination, context);
	rig_run(100);

	b->barred = BIT(30) | BIT(31);
	for (int manner = MOBILE_IGNORES; manner >= MOBILE_ACKS; manner--) {
		assert_int_equal(ask_end_to_end(alignment, manner)->alignment_us, -1500);
		assert_int_equal(ask_end_to_end(rate, manner)->barred, BIT(30) | BIT(33));
	}
	assert_int_equal(a->controls[0].barred, BIT(10) | BIT(11));

	/* While a tone makes us the source of its frames, we answer. */
	engine_play(a->party->termination,
		    &(struct engine_signal){ .direction = ENGINE_EXTERNAL,
					     .play.sound = sound_library_tone(rig.sounds, "dt") });
	b->control_count = 0;
	mobile_request(a, alignment);
	assert_int_equal(mobile_count(a, UP_TIME_ALIGNMENT, UP_ACK), 1);
	assert_int_equal(mobile_count(b, UP_TIME_ALIGNMENT, UP_REQUEST), 0);
}

TEST(a_moved_termination_keeps_its_initialisation)
{
	start_pair(RAN_INCOMING, CN_INCOMING, AMR);
	mobile_initialise(a);
	for (unsigned span = 1; span <= 2; span++) { /* one on each worker */
		struct party *circuit = rig_circuit(span, 1);

		engine_termination_join(b->party->termination, rig_connect(circuit));
		assert_conversation(b->party, circuit);
	}
	assert_int_equal(b->control_count, 1);
}

/* The new radio leg first only listens, and then takes the old one's place. Its frames come at another phase. */
TEST(a_handover_leaves_no_gap_and_needs_no_transcoder)
{
	for (unsigned phase_ms = 0; phase_ms < AMR_FRAME_MS; phase_ms += BEARER_TICK_MS) {
		start_pair(CN_INCOMING, RAN_OUTGOING, AMR);
		mobile_initialise(a);
		mobile_initialise(b);
		rig_run(100 + phase_ms);
		party_forget(a->party);

		struct mobile *target = rig_mobile(AMR, RAN_OUTGOING, 50);
		struct engine_termination *far = a->party->termination, *old = b->party->termination,
					  *new = target->party->termination;

		engine_termination_join(new, context);
		engine_set_flow(new, far, false);
		engine_set_flow(new, old, false);
		engine_set_flow(old, new, false);
		mobile_initialise(target);
		rig_run(100);
		party_forget(target->party);
		assert_reframed(a->party, target->party, true);

		engine_set_flow(new, far, true);
		engine_set_flow(old, far, false);
		assert_reframed(target->party, a->party, true);
		party_remove(b->party);
		assert_reframed(a->party, target->party, true);
		assert_unbroken(a->party);
		assert_unbroken(target->party);
		rig_stop();
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(an_incoming_initialisation_is_relayed_as_soon_as_the_other_bearer_is_there),
		RIG_TEST(an_initialisation_that_is_refused_or_for_another_codec_is_not_relayed),
		RIG_TEST(an_incoming_termination_that_is_added_later_waits_and_is_mapped),
		RIG_TEST(an_outgoing_nb_termination_reuses_rfcis_but_not_those_of_an_outgoing_ran),
		RIG_TEST(an_outgoing_ran_is_corrected_after_its_own_initialisation),
		RIG_TEST(rfcis_are_mapped_where_correction_is_not_allowed_or_is_refused),
		RIG_TEST(a_data_call_is_not_corrected),
		RIG_TEST(a_change_of_direction_takes_effect),
		RIG_TEST(rate_control_quality_and_error_events_cross_with_their_rfcis_mapped),
		RIG_TEST(rate_control_and_time_alignment_go_end_to_end_with_their_answers),
		RIG_TEST(a_moved_termination_keeps_its_initialisation),
		RIG_TEST(a_handover_leaves_no_gap_and_needs_no_transcoder),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
