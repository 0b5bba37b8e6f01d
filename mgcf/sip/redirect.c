/* Failures of our INVITE that call for another (RFC 3261 §8.1.3.4 and §8.1.3.5). */
#include "common/base/log.h"
#include "mgcf/sip/procedures.h"

#define RETRIES_MAX 3

static bool is_new_target(const struct sip_attempt *attempt, const url_t *uri)
{
	for (size_t i = 0; i < attempt->target_count; i++)
		if (url_cmp_all(attempt->targets[i], uri) == 0)
			return false;
	return true;
}

static bool can_call(const struct sip_session *session, const url_t *uri)
{
	return uri->url_type == url_sip || uri->url_type == url_tel ||
	       (uri->url_type == url_sips && session->path.transport == SIP_OVER_TLS);
}

/* Adds the contact with the highest q among those that are new. Returns false if there is none. */
static bool add_best_target(struct sip_session *session, const sip_contact_t *contacts)
{
	struct sip_attempt *attempt = session->attempt;
	const sip_contact_t *best = NULL;
	url_t uri;

	for (const sip_contact_t *contact = contacts; contact; contact = contact->m_next) {
		uri = *contact->m_url;
		uri.url_headers = NULL;
		if (can_call(session, &uri) && is_new_target(attempt, &uri) &&
		    (!best || sip_q_value(contact->m_q) > sip_q_value(best->m_q)))
			best = contact;
	}
	if (!best || attempt->target_count == SIP_TARGETS_MAX)
		return false;
	uri = *best->m_url;
	uri.url_headers = NULL;
	attempt->targets[attempt->target_count] = url_hdup(attempt->home, &uri);
	if (!attempt->targets[attempt->target_count])
		return false;
	attempt->target_count++;
	return true;
}

static bool can_amend(struct sip_session *session, const sip_t *failure)
{
	int status = failure->sip_status->st_status;

	if (status == STATUS_BAD_EXTENSION && session->attempt->requires_preconditions &&
	    sip_has_feature(failure->sip_unsupported, "precondition")) {
		session->uses_preconditions = false;
		return true;
	}
	return status == STATUS_INTERVAL_TOO_SMALL && sip_timer_raise(session, failure);
}

bool sip_attempt_retry(struct sip_session *session, const sip_t *failure)
{
	struct sip_attempt *attempt = session->attempt;
	int status = failure->sip_status->st_status;

	if (attempt->retries++ < RETRIES_MAX + attempt->target && can_amend(session, failure))
		return true;
	if (status <= STATUS_MOVED_TEMPORARILY && session->settings->follow_redirects)
		while (add_best_target(session, failure->sip_contact))
			;
	if (status >= STATUS_GLOBAL_FAILURE || attempt->target + 1 == attempt->target_count)
		return false;
	session->path = sip_path_towards(&attempt->usual, attempt->targets[++attempt->target]);
	session->settings = sip_peer_settings_at(&attempt->usual, &session->path.address);
	log_info(session->subject, "after %d, the call is tried at %s", status,
		 address_text(&session->path.address).text);
	return true;
}
