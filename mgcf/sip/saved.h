/* What is saved of a SIP session for another instance, and how that one goes on from it. */
#pragma once

#include "common/media/negotiation.h"
#include "mgcf/sip/endpoint.h"
#include "mgcf/state/archive.h"

/* What the owner saves itself. */
struct sip_saved_call {
	struct sip_peer *peer;
	const char *call_id, *charging_id;
	bool is_outgoing;
};

/* An answered session's dialog; or else, if an INVITE has come or gone, enough to end that. */
void sip_session_save(struct sip_session *session, struct archive *archive);

/*
 * Rebuilds an answered session, for which sip_session_resume() or sip_session_end() must follow at once. Otherwise it
 * returns NULL, and `fault` unless the record has failed. An INVITE that was not answered is ended as `end` says.
 */
struct sip_session *sip_session_restore(const struct sip_saved_call *call, struct archive *archive,
					const struct sip_end *end, struct fault *fault);

/* Fills in `media` as `configure_media` last gave it. */
void sip_session_resume(struct sip_session *session, const struct sip_session_handler *handler, void *owner,
			struct media_agreement *media);

/*
 * If the peer may have given up a BYE during a gap of this length, asks whether it still has the call, and returns
 * true. The session ends if it has not.
 */
bool sip_session_verify(struct sip_session *session, uint64_t gap_ms);
