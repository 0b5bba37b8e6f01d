/* Session timers (RFC 4028), by which a call whose peer has vanished is found and released. */
#include "mgcf/sip/procedures.h"

#define SECOND_MS 1000U
#define INTERVAL_MAX 86400U
#define RFC_MIN_SE 90U
#define EXPIRY_LEAD_MS 32000U /* §10: the BYE comes this much early, or a third of the interval */

static void on_timer(struct timer *timer)
{
	struct sip_session *session = container_of(timer, struct sip_session, timer.timer);
	struct sip_session_timer *state = &session->timer;

	if (!state->we_refresh || state->refresh_due) {
		sip_session_fail(session, STATUS_REQUEST_TIMEOUT, CAUSE_TIMER_EXPIRY, "the session was not refreshed");
		return;
	}
	state->refresh_due = true;
	timer_start(timer, state->interval * SECOND_MS / 2);
	sip_session_schedule(session);
}

void sip_timer_init(struct sip_session *session)
{
	session->timer.interval = session->settings->session_timer_ms / SECOND_MS;
	session->timer.least = session->settings->min_session_timer_ms / SECOND_MS;
	timer_init(&session->timer.timer, session->path.peer->endpoint->loop, on_timer);
}

static void start(struct sip_session_timer *state)
{
	unsigned ms = state->interval * SECOND_MS;

	state->refresh_due = false;
	timer_start(&state->timer, state->we_refresh ? ms / 2 : ms - MIN(EXPIRY_LEAD_MS, ms / 3));
}

static unsigned bounded(const struct sip_session_timer *state, unsigned long seconds)
{
	return (unsigned)MAX(MIN(seconds, INTERVAL_MAX), state->least);
}

int sip_timer_check(const struct sip_peer_settings *peer, const sip_t *request, struct fault *fault)
{
	const sip_session_expires_t *expires = request->sip_session_expires;

	/* §9: only a sender that knows timers can be asked for a longer one. */
	if (peer->session_timer_ms && expires && sip_offers_extension(request, "timer") &&
	    expires->x_delta < peer->min_session_timer_ms / SECOND_MS)
		return fault_set(fault, STATUS_INTERVAL_TOO_SMALL, "Session-Expires is too short");
	return 0;
}

void sip_timer_answer(struct sip_session *session, const sip_t *request, struct sip_draft *draft)
{
	const sip_session_expires_t *expires = request->sip_session_expires;
	bool is_supported = sip_offers_extension(request, "timer");
	unsigned long seconds = session->settings->session_timer_ms / SECOND_MS;
	struct sip_session_timer *state = &session->timer;

	if (!seconds)
		return;
	if (request->sip_min_se)
		state->least = bounded(state, request->sip_min_se->min_delta);
	/* §9: an interval may be cut but never stretched, even where we could not refuse it. */
	if (expires)
		state->least = (unsigned)MIN(state->least, MAX(expires->x_delta, 1));
	state->interval = bounded(state, expires ? MIN(expires->x_delta, seconds) : seconds);
	state->we_refresh = !is_supported || !expires || su_casematch(expires->x_refresher, "uas");
	sip_draft_header(draft, "Session-Expires: %u;refresher=%s", state->interval, state->we_refresh ? "uas" : "uac");
	if (is_supported)
		sip_draft_header(draft, "Require: timer");
	start(state);
}

void sip_timer_ask(struct sip_session *session, struct sip_draft *draft)
{
	const struct sip_session_timer *state = &session->timer;
	const char *refresher = state->we_refresh ? ";refresher=uac" : ";refresher=uas";

	if (!state->interval)
		return;
	sip_draft_header(draft, "Session-Expires: %u%s", state->interval,
			 sip_session_is_answered(session) ? refresher : "");
	if (state->least != RFC_MIN_SE)
		sip_draft_header(draft, "Min-SE: %u", state->least);
}

bool sip_timer_raise(struct sip_session *session, const sip_t *response)
{
	struct sip_session_timer *state = &session->timer;

	if (!state->interval || !response->sip_min_se ||
	    bounded(state, response->sip_min_se->min_delta) <= state->interval)
		return false;
	state->interval = state->least = bounded(state, response->sip_min_se->min_delta);
	return true;
}

/* Where the peer knows no timers, we keep one alone (§7.2). Even a refusal of our refresh shows that it is there. */
void sip_timer_restart(struct sip_session *session, const sip_t *response)
{
	const sip_session_expires_t *expires = response ? response->sip_session_expires : NULL;
	struct sip_session_timer *state = &session->timer;

	if (!state->interval || session->ending || (!response && !state->we_refresh))
		return;
	if (expires)
		state->interval = bounded(state, expires->x_delta);
	state->we_refresh = !expires || !su_casematch(expires->x_refresher, "uas");
	start(state);
}
