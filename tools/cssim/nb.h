/* The exchange's end of an Nb bearer: the user plane in support mode, over RTP (TS 29.414, TS 29.415). */
#pragma once

#include "common/base/loop.h"
#include "common/media/description.h"
#include "common/media/ipbcp.h"
#include "tools/cssim/line.h"

struct nb;

/* Opens an even port of `host`. `initialised` is called from the loop after each initialisation, by either end. */
struct nb *nb_create(struct loop *loop, const struct address *host, struct line *line, const char *subject,
		     void (*initialised)(void *owner), void *owner, struct fault *fault);

/* Harmless on NULL. */
void nb_destroy(struct nb *nb);

const struct address *nb_address(const struct nb *nb);

/* Takes the far end from its IPBCP message. Until then, what arrives waits. */
int nb_connect(struct nb *nb, const struct ipbcp_message *far_end);

/* Speech is sent once the RFCIs in force suit the codec. If they do not, and `initialises`, we send our own. */
int nb_set_codec(struct nb *nb, const struct media_format *format, bool initialises);
