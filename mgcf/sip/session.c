/* A session's life: its creation, its turns and its end. */
#include "common/base/counter.h"
#include "common/base/log.h"
#include "mgcf/sip/procedures.h"

#include <sofia-sip/su_uniqueid.h>
#include <stdlib.h>

COUNTER(sip_sessions_failed, "SIP sessions ended by a timeout, a transport error or a failure of media");

static void take_steps(struct sip_session *session)
{
	struct sip_dialog *dialog;

	if (!sip_media_settle(session) || session->ending)
		return;
	LIST_FOREACH(dialog, &session->dialogs, link)
		sip_update_answer(dialog);
	sip_session_dispatch(session, SIP_ON_STEP, NULL);
	sip_info_send_next(session);
	while (!session->ending && sip_news_deliver(session))
		;
}

static void conclude(struct sip_session *session)
{
	const struct sip_session_handler *handler = session->handler;

	if (!session->end_signalled) {
		session->end_signalled = true;
		timer_stop(&session->timer.timer);
		sip_session_dispatch(session, SIP_ON_END, NULL);
	}
	session->handler = NULL;
	if (handler)
		handler->ended(session->owner, &session->end);
	if (session->fsm.state == SIP_CLOSED)
		sip_session_destroy(session);
}

static void take_turn(struct timer *timer)
{
	struct sip_session *session = container_of(timer, struct sip_session, turn);

	if (session->ending) {
		conclude(session);
		return;
	}
	take_steps(session);
	if (session->handler->changed)
		session->handler->changed(session->owner);
}

static char *new_charging_id(void)
{
	char text[su_guid_strlen + 1];
	su_guid_t guid;

	su_guid_generate(&guid);
	su_guid_sprintf(text, sizeof(text), &guid);
	return strdup(text);
}

struct sip_session *sip_session_create(const struct sip_path *path, const char *call_id, struct slice charging_id)
{
	struct sip_endpoint *endpoint = path->peer->endpoint;
	struct sip_session *session = calloc(1, sizeof(*session));

	if (!session)
		return NULL;
	session->path = *path;
	session->settings = path->settings;
	config_hold(path->settings->section.config);
	session->policy = session->settings->media;
	session->sdp_id = (uint32_t)su_random();
	snprintf(session->subject, sizeof(session->subject), "sip %s", call_id);
	fsm_init(&session->fsm, &sip_session_table, endpoint->loop, session->subject);
	timer_init(&session->turn, endpoint->loop, take_turn);
	sip_timer_init(session);
	STAILQ_INIT(&session->news.items);
	STAILQ_INIT(&session->responses.items);
	STAILQ_INIT(&session->infos.items);
	LIST_INSERT_HEAD(&endpoint->sessions, session, link);
	path->peer->session_count++;

	session->call_id = strdup(call_id);
	session->charging_id =
		charging_id.length ? strndup((const char *)charging_id.data, charging_id.length) : new_charging_id();
	if (session->call_id && session->charging_id)
		return session;
	sip_session_destroy(session);
	return NULL;
}

void sip_session_destroy(struct sip_session *session)
{
	nta_reliable_destroy(session->reliable);
	nta_incoming_destroy(session->invite);
	nta_outgoing_destroy(session->info);
	nta_outgoing_destroy(session->bye);
	sip_attempt_destroy(session);
	sip_dialogs_destroy_except(session, NULL);
	sip_queue_clear(&session->news);
	sip_queue_clear(&session->responses);
	sip_queue_clear(&session->infos);
	fsm_stop(&session->fsm);
	timer_stop(&session->timer.timer);
	timer_stop(&session->turn);
	LIST_REMOVE(session, link);
	session->path.peer->session_count--;
	free((void *)session->end.isup.data);
	free(session->call_id);
	free(session->charging_id);
	config_release(session->path.settings->section.config);
	free(session);
}

void sip_session_schedule(struct sip_session *session)
{
	if (!session->turn.running)
		timer_start(&session->turn, 0);
}

int sip_session_dispatch(struct sip_session *session, enum sip_trigger trigger, const sip_t *message)
{
	struct sip_session_event event = { { trigger }, message };

	return fsm_dispatch(&session->fsm, &event.event);
}

void sip_session_close(struct sip_session *session, const struct sip_end *end)
{
	void *isup;

	if (session->ending)
		return;
	session->ending = true;
	session->end = *end;
	/* Without memory for the ISUP message, the status and the cause still say why. */
	isup = end->isup.length ? malloc(end->isup.length) : NULL;
	session->end.isup =
		isup ? slice_of(memcpy(isup, end->isup.data, end->isup.length), end->isup.length) : slice_of(NULL, 0);
	sip_session_schedule(session);
}

void sip_session_fail(struct sip_session *session, unsigned status, unsigned cause, const char *reason)
{
	if (session->ending)
		return;
	counter_increment(&sip_sessions_failed);
	log_limited(session->subject, "the session fails: %s", reason);
	sip_session_close(session, &(struct sip_end){ status, cause, .origin = SIP_ENDED_BY_FAILURE });
}

void sip_session_end(struct sip_session *session, const struct sip_end *end)
{
	struct sip_end own = *end;

	own.origin = SIP_ENDED_BY_OWNER;
	sip_session_close(session, &own);
}

bool sip_session_is_ending(const struct sip_session *session)
{
	return session->ending;
}

const char *sip_session_call_id(const struct sip_session *session)
{
	return session->call_id;
}

const char *sip_session_charging_id(const struct sip_session *session)
{
	return session->charging_id;
}
