/* Carries out the signalling thread's commands on a worker. */
#include "common/base/log.h"
#include "immgw/dsp/sound.h"
#include "immgw/engine/worker.h"

static void unseat(struct leg *leg)
{
	mixer_remove(leg->mixer, leg);
}

static void seat(struct worker *worker, struct leg *leg, struct mixer *mixer)
{
	leg->mixer = mixer ?: &leg->solitude;
	mixer_add(leg->mixer, leg, &worker->mixers);
}

static void count_partners(struct worker *worker, const struct leg *leg, int change)
{
	if (!leg->site.span || leg->site.span->host == &worker->host.bearer)
		return;
	struct worker *owner = container_of(leg->site.span->host, struct worker, host.bearer);

	worker->partners[owner->index] += change;
	owner->partners[worker->index] += change;
}

static void adopt(struct worker *worker, struct command *command)
{
	leg_attach(command->leg, &worker->host);
	count_partners(worker, command->leg, 1);
	seat(worker, command->leg, NULL);
}

static void give_up(struct worker *worker, struct command *command)
{
	unseat(command->leg);
	count_partners(worker, command->leg, -1);
	leg_detach(command->leg);
}

static void reseat(struct worker *worker, struct command *command)
{
	unseat(command->leg);
	seat(worker, command->leg, command->mixer);
	command->leg->seat = command->seat.number;
	command->leg->deaf_to = command->seat.deaf_to;
}

static void configure(struct worker *worker, struct command *command)
{
	struct engine_settings *settings = queue_front(&worker->settings);

	leg_configure(command->leg, settings);
	for (size_t i = 0; i < ENGINE_TONE_DETECTORS_MAX; i++)
		sound_release(settings->tone_detectors[i].tone);
	explicit_bzero(settings, sizeof(*settings)); /* they hold keys */
	queue_pop(&worker->settings);
}

static void add_span(struct worker *worker, struct span *span)
{
	int error = span->carrier->start(span->carrier);

	if (error)
		log_error(span->name, "cannot receive: %s", strerror(-error));
	LIST_INSERT_HEAD(&worker->spans, span, entry);
}

static void carry_out(struct worker *worker, struct command *command)
{
	switch (command->type) {
	case COMMAND_ADOPT:
		adopt(worker, command);
		break;
	case COMMAND_GIVE_UP:
		give_up(worker, command);
		break;
	case COMMAND_FENCE:
		break;
	case COMMAND_SEAT:
		reseat(worker, command);
		break;
	case COMMAND_CONFIGURE:
		configure(worker, command);
		break;
	case COMMAND_PLAY:
		signals_play(command->leg, &command->signal);
		sound_release(command->signal.play.sound);
		break;
	case COMMAND_STOP:
		signals_stop(command->leg, command->signal_id);
		break;
	case COMMAND_DESTROY_LEG:
		leg_hang_up(command->leg);
		give_up(worker, command);
		leg_destroy(command->leg);
		break;
	case COMMAND_DESTROY_MIXER:
		free(command->mixer);
		break;
	case COMMAND_ADD_SPAN:
		add_span(worker, command->span);
		break;
	case COMMAND_DESTROY_SPAN:
		LIST_REMOVE(command->span, entry);
		span_destroy(command->span);
		break;
	}
}

bool worker_obey(struct worker *worker)
{
	/* Only those that are there now, so that a stream of commands cannot keep the tick waiting. */
	for (uint64_t end = worker->commands.pushed; worker->commands.popped < end; queue_pop(&worker->commands)) {
		struct command *command = queue_front(&worker->commands);

		if (command->type == COMMAND_FENCE && command->fence.worker->commands.popped < command->fence.count)
			return false;
		carry_out(worker, command);
	}
	return true;
}
