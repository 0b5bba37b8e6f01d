/* Associations and contexts, to and from a saved record. */
#include "mgcf/gateway/saved.h"

#include "mgcf/gateway/context_internal.h"

/*
 * Transaction ids are saved to this precision, so that the record seldom changes. The next instance goes on well
 * beyond them, since the gateway would answer an id that it has lately seen with the reply that it gave then.
 */
#define TRANSACTION_STEP (1U << 20)
#define TRANSACTION_LEAD (16 * TRANSACTION_STEP)

static const char *const services[] = {
	[GATEWAY_IN_SERVICE] = "in", [GATEWAY_OUT_GRACEFUL] = "graceful", [GATEWAY_OUT_FORCED] = "forced", NULL
};

struct saved_association {
	const char *profile;
	unsigned version, transaction;
	enum h248_encoding encoding;
	enum gateway_service own_service, withdrawal;
	bool drained;
};

static void archive_association(struct archive *archive, struct saved_association *saved)
{
	ARCHIVE_REQUIRED_TEXT(archive, "profile", saved->profile);
	ARCHIVE_NUMBER(archive, "version", saved->version, UINT8_MAX);
	ARCHIVE_CHOICE(archive, "encoding", saved->encoding, h248_encoding_names);
	ARCHIVE_NUMBER(archive, "transaction", saved->transaction, UINT32_MAX);
	ARCHIVE_CHOICE(archive, "service", saved->own_service, services);
	ARCHIVE_CHOICE(archive, "withdrawal", saved->withdrawal, services);
	ARCHIVE_FLAG(archive, "drained", saved->drained);
}

static void save_association(const struct gateway *gateway, struct archive *archive)
{
	struct saved_association saved = {
		.profile = gateway->profile->name,
		.version = gateway->version,
		.transaction = h248_association_last_id(gateway->association) / TRANSACTION_STEP * TRANSACTION_STEP,
		.encoding = gateway->encoding,
		.own_service = gateway->own_service,
		.withdrawal = gateway->withdrawal,
		.drained = gateway->drained,
	};

	archive_association(archive, &saved);
}

static void restore_association(struct gateway *gateway, struct archive *archive)
{
	struct saved_association saved = { 0 };
	const struct h248_profile *profile;

	archive_association(archive, &saved);
	profile = h248_profile_version_named(gateway->config->profile, slice_of_string(saved.profile));
	if (archive_failed(archive) || !profile)
		return;
	gateway->profile = profile;
	gateway->version = MIN(saved.version, profile->highest_version);
	gateway->encoding = saved.encoding;
	gateway->own_service = saved.own_service;
	gateway->withdrawal = saved.withdrawal;
	gateway->drained = saved.drained;
	gateway->leaving = saved.withdrawal != GATEWAY_IN_SERVICE;
	h248_association_set_version(gateway->association, gateway->version);
	h248_association_set_encoding(gateway->association, gateway->encoding);
	h248_association_set_last_id(gateway->association, saved.transaction + TRANSACTION_LEAD);
	gateway_signal(gateway, GATEWAY_RESUME);
}

void gateway_pool_archive(struct gateway_pool *pool, struct archive *archive)
{
	struct gateway *gateway;

	STAILQ_FOREACH(gateway, &pool->gateways, link) {
		struct archive part;

		if (archive_is_read(archive) ? !archive_has(archive, gateway_name(gateway))
					     : gateway->fsm.state == GATEWAY_UNREGISTERED)
			continue;
		part = archive_part(archive, gateway_name(gateway));
		if (archive_is_read(archive))
			restore_association(gateway, &part);
		else
			save_association(gateway, &part);
	}
}

static void archive_settings(struct archive *archive, struct leg_settings *settings)
{
	static const char *const modes[] = {
		[H248_MODE_UNSET] = "unset",	       [H248_MODE_SEND_ONLY] = "sendonly",
		[H248_MODE_RECEIVE_ONLY] = "recvonly", [H248_MODE_SEND_RECEIVE] = "sendrecv",
		[H248_MODE_INACTIVE] = "inactive",     [H248_MODE_LOOPBACK] = "loopback",
		[H248_MODE_LOOPBACK + 1] = NULL,
	};
	static const char *const switches[] = {
		[H248_UNSET] = "unset", [H248_OFF] = "off", [H248_ON] = "on", [3] = NULL
	};
	static const char *const tunnel_options[] = { "with-reply", "any-time", NULL };
	/* In the order of the bits of enum gateway_event. */
	static const char *const events[] = { "cause",	   "completion",      "continuity", "digit",
					      "data-tone", "network-failure", "heartbeat",  "bearer-change",
					      "tunnel",	   "modification",    NULL };

	ARCHIVE_CHOICE(archive, "mode", settings->mode, modes);
	ARCHIVE_FLAG(archive, "reserve_value", settings->reserve_value);
	ARCHIVE_CHOICE(archive, "echo_cancelling", settings->echo_cancelling, switches);
	settings->events = archive_set(archive, "events", settings->events, events);
	ARCHIVE_FLAG(archive, "nb", settings->nb);
	if (settings->nb) {
		ARCHIVE_CHOICE(archive, "tunnel_option", settings->tunnel_option, tunnel_options);
		ARCHIVE_FLAG(archive, "initialises", settings->initialises);
	}
}

static void archive_leg(struct archive *context, const char *name, struct leg *leg)
{
	struct h248_termination *termination = &leg->termination;
	struct archive archive;
	const char *text;

	if (archive_is_read(context))
		leg->reserved = archive_has(context, name);
	if (!leg->reserved)
		return;
	archive = archive_part(context, name);
	text = archive_required_text(&archive, "termination", H248_TERMINATION_TEXT(termination));
	if (archive_is_read(context))
		archive_require(&archive, "termination",
				h248_termination_parse(termination, slice_of_string(text)) == 0 &&
					!termination->wildcard && termination->kind != H248_TERMINATION_ROOT);
	archive_settings(&archive, &leg->settings);
}

static uint32_t archive_context(struct archive *archive, uint32_t id, struct leg legs[GATEWAY_SIDE_COUNT])
{
	id = (uint32_t)archive_number(archive, "id", id, H248_CONTEXT_CHOOSE - 1);
	archive_require(archive, "id", id != H248_CONTEXT_NULL);
	archive_leg(archive, "ims", &legs[GATEWAY_SIDE_IMS]);
	archive_leg(archive, "cs", &legs[GATEWAY_SIDE_CS]);
	return id;
}

void gateway_context_save(struct gateway_context *context, struct archive *archive)
{
	archive_context(archive, gateway_context_id(context), context->legs);
}

struct gateway_context *gateway_context_restore(struct gateway *gateway, struct archive *archive, struct fault *fault)
{
	struct leg legs[GATEWAY_SIDE_COUNT] = { 0 };
	uint32_t id = archive_context(archive, H248_CONTEXT_NULL, legs);
	struct gateway_timeslot *timeslot = gateway_timeslot(gateway, &legs[GATEWAY_SIDE_CS].termination);
	struct gateway_context *context;

	if (archive_failed(archive))
		return NULL;
	if (gateway_find_context(gateway, id) || (timeslot && timeslot->holder)) {
		fault_set(fault, 0, "a later call has its context or its circuit");
		return NULL;
	}
	context = gateway_context_allocate(gateway);
	if (!context) {
		fault_set(fault, 0, "out of memory");
		return NULL;
	}
	memcpy(context->legs, legs, sizeof(legs));
	gateway_context_set_id(context, id);
	context->held = timeslot;
	if (timeslot)
		timeslot->holder = context;
	gateway_signal(gateway, GATEWAY_RESUME);
	return context;
}

void gateway_context_resume(struct gateway_context *context, const struct gateway_context_options *options,
			    const struct gateway_context_handler *handler, void *owner,
			    const struct media_description *local)
{
	context->options = *options;
	context->handler = handler;
	context->owner = owner;
	context->local = *local;
}

void gateway_context_discard(struct gateway_context *context)
{
	if (context)
		context->uncertain = true;
	gateway_context_release(context);
}

void gateway_pool_resume(struct gateway_pool *pool)
{
	struct gateway *gateway;

	STAILQ_FOREACH(gateway, &pool->gateways, link)
		gateway_leave_if_idle(gateway);
}
