/* Between saved.c and its two parts. */
#pragma once

#include "mgcf/sip/procedures.h"
#include "mgcf/sip/saved.h"

/* saved_invite.c. The first does nothing unless an INVITE is pending. */
void sip_invite_save(const struct sip_session *session, struct archive *archive);
void sip_invite_end_saved(const struct sip_saved_call *call, const struct sip_path *path, struct archive *archive,
			  const struct sip_end *end);

/* A header that may be a list, as one line without its name. NULL for none, or without memory. */
const char *sip_header_text(struct archive *archive, const void *header);

/* saved_media.c */
void sip_media_archive(struct sip_session *session, struct archive *archive);
