/* Chooses, makes and ends bearers. */
#include "immgw/bearer/bearer.h"

#include "immgw/bearer/port.h"

#include <stdlib.h>

static bool is_udptl(const struct media_description *description)
{
	return description && description->transport == MEDIA_TRANSPORT_UDPTL;
}

const struct bearer_type *bearer_type_for(const struct bearer_site *site, const struct bearer_settings *settings)
{
	if (!site->port)
		return &timeslot_bearer;
	if (settings->up)
		return &nb_bearer;

	/* While T.38 is only offered, the peer may yet refuse it, and audio goes on. */
	return is_udptl(settings->local) && is_udptl(settings->remote) ? &t38_bearer : &rtp_bearer;
}

struct bearer *bearer_create(const struct bearer_type *type, struct bearer_site *site)
{
	struct bearer *bearer = calloc(1, type->size);

	if (bearer)
		*bearer = (struct bearer){ .type = type, .site = site, .mode_request = AMR_NO_REQUEST };
	return bearer;
}

void bearer_destroy(struct bearer *bearer)
{
	if (!bearer)
		return;
	if (bearer->type->close)
		bearer->type->close(bearer);
	if (bearer->site->port)
		port_listen(bearer->site->port, NULL, NULL);
	free(bearer);
}
