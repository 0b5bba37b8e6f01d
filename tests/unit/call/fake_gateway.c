/* Gateways that are slow, fail and vanish, and that check each procedure against what the context holds. */
#include "mgcf/gateway/nb.h"
#include "tests/unit/call/world.h"

#include <errno.h>
#include <stdlib.h>

#define CONTEXTS_MAX 256

struct gateway {
	struct config_section section;
	enum gateway_service service;
};

struct gateway_context {
	struct gateway *gateway;
	const struct gateway_context_handler *handler;
	void *owner;
	size_t index;
	bool lost, has_nb;
	bool asked_for[GATEWAY_SIDE_COUNT], connected[GATEWAY_SIDE_COUNT];
	enum gateway_procedure queue[GATEWAY_QUEUE_MAX];
	size_t queued;
	struct timer reply;
};

static struct gateway_pool {
	struct loop *loop;
	const struct config *config;
	const struct gateway_pool_handler *handler;
	void *owner;
	struct gateway_context *contexts[CONTEXTS_MAX];
	size_t count;
} the_pool;

static const struct config_key no_keys[] = { { 0 } };
const struct config_section_type gateway_pool_section = { "h248", .size = sizeof(struct config_section),
							  .keys = no_keys };
const struct config_section_type gateway_section = { "gateway", .size = sizeof(struct gateway), .keys = no_keys,
						     .named = true };

static void await_reply(struct gateway_context *context)
{
	if (context->queued && !context->reply.running)
		timer_start(&context->reply, one_in(20) ? pick(3000) : pick(3));
}

static void reply(struct timer *timer)
{
	static const struct media_description local;
	struct gateway_context *context = container_of(timer, struct gateway_context, reply);
	enum gateway_procedure procedure = context->queue[0];

	memmove(context->queue, context->queue + 1, --context->queued * sizeof(procedure));
	await_reply(context);
	if (!world_is_calm && one_in(60)) {
		context->handler->failed(context->owner, procedure, pick(GATEWAY_FAILURE_OTHER + 1),
					 &(struct fault){ 0 });
		return;
	}
	context->connected[GATEWAY_SIDE_IMS] |= procedure == GATEWAY_CHANGE_IMS_THROUGH_CONNECTION;
	context->connected[GATEWAY_SIDE_CS] |=
		procedure == GATEWAY_CHANGE_TDM_THROUGH_CONNECTION || procedure == GATEWAY_CHANGE_THROUGH_CONNECTION;
	if (context->handler->completed)
		context->handler->completed(context->owner, procedure,
					    procedure <= GATEWAY_CONFIGURE_IMS_RESOURCES ? &local : NULL);
	else if (world_is_calm) /* a circuit test, which is repeated until one passes */
		context->handler->continuity_check_verify(context->owner, true);
}

static int enqueue(struct gateway_context *context, enum gateway_procedure procedure, enum gateway_side side)
{
	assert_true(context->asked_for[side]);
	if (context->lost || context->queued == GATEWAY_QUEUE_MAX || (!world_is_calm && one_in(500)))
		return -ENOBUFS;
	context->queue[context->queued++] = procedure;
	await_reply(context);
	return 0;
}

static int reserve(struct gateway_context *context, enum gateway_procedure procedure, enum gateway_side side)
{
	assert_false(context->asked_for[side]);
	context->asked_for[side] = true;
	return enqueue(context, procedure, side);
}

static void lose(struct gateway_context *context)
{
	context->lost = true;
	timer_stop(&context->reply);
	context->handler->lost(context->owner, "test");
}

static void set_service(struct gateway *gateway, enum gateway_service service)
{
	gateway->service = service;
	the_pool.handler->service_changed(the_pool.owner, gateway);
	for (size_t i = the_pool.count; service == GATEWAY_OUT_FORCED && i-- > 0;)
		if (i < the_pool.count && the_pool.contexts[i]->gateway == gateway && !the_pool.contexts[i]->lost)
			lose(the_pool.contexts[i]);
}

/* In any order, and also when they are not due. */
static void report_on_nb(struct gateway_context *context)
{
	const struct gateway_context_handler *handler = context->handler;

	if (one_in(4))
		handler->tunnel_information_up(context->owner, slice_of_string("  v=0"));
	else if (one_in(3))
		handler->bearer_established(context->owner);
	else if (one_in(2))
		handler->bearer_modification_support(context->owner);
	else
		handler->bearer_modified(context->owner, !one_in(4));
}

void fake_gateway_act(void)
{
	struct gateway_context *context = the_pool.count ? the_pool.contexts[pick(the_pool.count)] : NULL;
	const struct gateway_context_handler *handler = context ? context->handler : NULL;

	if (one_in(40))
		set_service(gateway_find(&the_pool, one_in(2) ? "x" : "y"), one_in(8) ? pick(3) : GATEWAY_IN_SERVICE);
	else if (!context || context->lost)
		return;
	else if (one_in(30))
		lose(context);
	else if (context->has_nb && !one_in(8))
		report_on_nb(context);
	else if (one_in(3) || !handler->completed)
		handler->continuity_check_verify(context->owner, !one_in(3));
	else if (one_in(2))
		handler->signal_completed(context->owner, pick(GATEWAY_SIDE_COUNT));
	else if (one_in(2))
		handler->data_tone(context->owner, pick(GATEWAY_TONE_ANSWER + 1));
	else if (one_in(5))
		handler->media_inactive(context->owner);
	else
		handler->digit(context->owner, pick(GATEWAY_SIDE_COUNT), '1', 0);
}

void fake_gateway_restore_all(void)
{
	struct gateway *gateway;

	CONFIG_FOREACH(gateway, the_pool.config, &gateway_section)
		set_service(gateway, GATEWAY_IN_SERVICE);
}

bool fake_gateway_is_connected(const void *owner)
{
	for (size_t i = 0; i < the_pool.count; i++)
		if (the_pool.contexts[i]->owner == owner)
			return the_pool.contexts[i]->connected[GATEWAY_SIDE_IMS] &&
			       the_pool.contexts[i]->connected[GATEWAY_SIDE_CS];
	return false;
}

/* What follows are the functions of gateway.h and context.h, most of whose arguments a fake has no use for. */
#pragma GCC diagnostic ignored "-Wunused-parameter"

struct gateway_pool *gateway_pool_create(struct loop *loop, const struct config *config, struct control *control,
					 const struct gateway_pool_handler *handler, void *owner, struct fault *fault)
{
	the_pool = (struct gateway_pool){ .loop = loop, .config = config, .handler = handler, .owner = owner };
	return &the_pool;
}

void gateway_pool_destroy(struct gateway_pool *pool)
{
	assert_int_equal(the_pool.count, 0);
}

void gateway_pool_drain(struct gateway_pool *pool, bool on)
{
	(void)pool, (void)on;
}

void gateway_pool_limit_backlog(struct gateway_pool *pool, unsigned ms)
{
	(void)pool, (void)ms;
}

void gateway_pool_sign_off(struct gateway_pool *pool)
{
	assert_int_equal(pool->count, 0);
	pool->handler->signed_off(pool->owner);
}

void gateway_pool_status(const struct gateway_pool *pool, json_t *status)
{
	json_object_set_new(status, "contexts", json_integer((json_int_t)pool->count));
}

struct gateway *gateway_find(const struct gateway_pool *pool, const char *name)
{
	return (struct gateway *)config_find(pool->config, &gateway_section, name);
}

const char *gateway_name(const struct gateway *gateway)
{
	return gateway->section.name;
}

int gateway_add_termination(struct gateway *gateway, const char *name, struct fault *fault)
{
	return 0;
}

enum gateway_service gateway_service(const struct gateway *gateway)
{
	return gateway->service;
}

enum gateway_service gateway_termination_service(const struct gateway *gateway, const char *name)
{
	return gateway->service;
}

bool gateway_admit_call(struct gateway *gateway, bool priority)
{
	return gateway->service == GATEWAY_IN_SERVICE && (priority || world_is_calm || !one_in(50));
}

struct gateway_context *gateway_context_create(struct gateway *gateway, const struct gateway_context_options *options,
					       const struct gateway_context_handler *handler, void *owner)
{
	struct gateway_context *context = gateway->service == GATEWAY_OUT_FORCED ? NULL : malloc(sizeof(*context));

	if (!context)
		return NULL;
	assert_true(the_pool.count < CONTEXTS_MAX);
	*context = (struct gateway_context){ gateway, handler, owner, .index = the_pool.count++ };
	the_pool.contexts[context->index] = context;
	timer_init(&context->reply, the_pool.loop, reply);
	return context;
}

void gateway_context_release(struct gateway_context *context)
{
	if (!context)
		return;
	the_pool.contexts[context->index] = the_pool.contexts[--the_pool.count];
	the_pool.contexts[context->index]->index = context->index;
	timer_stop(&context->reply);
	free(context);
}

uint32_t gateway_context_id(const struct gateway_context *context)
{
	return (uint32_t)context->index;
}

const char *gateway_procedure_name(enum gateway_procedure procedure)
{
	return "procedure";
}

bool gateway_tone_exists(const char *tone)
{
	return true;
}

int gateway_reserve_ims_connection_point(struct gateway_context *context, const struct media_description *local,
					 enum gateway_through_connection through)
{
	return reserve(context, GATEWAY_RESERVE_IMS_CONNECTION_POINT, GATEWAY_SIDE_IMS);
}

int gateway_reserve_ims_connection_point_and_configure_remote_resources(struct gateway_context *context,
									const struct media_description *local,
									const struct media_description *remote,
									enum gateway_through_connection through)
{
	return reserve(context, GATEWAY_RESERVE_IMS_CONNECTION_POINT_AND_CONFIGURE_REMOTE_RESOURCES, GATEWAY_SIDE_IMS);
}

int gateway_reserve_tdm_circuit(struct gateway_context *context, const struct gateway_circuit *circuit)
{
	return reserve(context, GATEWAY_RESERVE_TDM_CIRCUIT, GATEWAY_SIDE_CS);
}

static int release(struct gateway_context *context, enum gateway_procedure procedure)
{
	int result = enqueue(context, procedure, GATEWAY_SIDE_CS);

	assert_true(context->has_nb == (procedure == GATEWAY_RELEASE_BEARER));
	context->asked_for[GATEWAY_SIDE_CS] = context->has_nb = false;
	return result;
}

int gateway_release_tdm_termination(struct gateway_context *context)
{
	return release(context, GATEWAY_RELEASE_TDM_TERMINATION);
}

int gateway_release_bearer(struct gateway_context *context)
{
	return release(context, GATEWAY_RELEASE_BEARER);
}

int gateway_prepare_bearer(struct gateway_context *context, const struct gateway_bearer *bearer)
{
	context->has_nb = true;
	return reserve(context, GATEWAY_PREPARE_BEARER, GATEWAY_SIDE_CS);
}

int gateway_establish_bearer(struct gateway_context *context, const struct gateway_bearer *bearer)
{
	context->has_nb = true;
	return reserve(context, GATEWAY_ESTABLISH_BEARER, GATEWAY_SIDE_CS);
}

const struct gateway_bearer_address *gateway_bearer_address(const struct gateway_context *context)
{
	static const struct gateway_bearer_address address;

	return context->has_nb ? &address : NULL;
}

/* A procedure that needs the termination on `side`, and does nothing else here. */
#define PROCEDURE(function, procedure, side, ...)                                                                      \
	int function(struct gateway_context *context, ##__VA_ARGS__)                                                   \
	{                                                                                                              \
		return enqueue(context, procedure, side);                                                              \
	}

PROCEDURE(gateway_configure_ims_resources, GATEWAY_CONFIGURE_IMS_RESOURCES, GATEWAY_SIDE_IMS,
	  const struct media_description *local, const struct media_description *remote)
PROCEDURE(gateway_change_ims_through_connection, GATEWAY_CHANGE_IMS_THROUGH_CONNECTION, GATEWAY_SIDE_IMS,
	  enum gateway_through_connection through)
PROCEDURE(gateway_change_tdm_through_connection, GATEWAY_CHANGE_TDM_THROUGH_CONNECTION, GATEWAY_SIDE_CS,
	  enum gateway_through_connection through)
PROCEDURE(gateway_activate_tdm_voice_processing_function, GATEWAY_ACTIVATE_TDM_VOICE_PROCESSING_FUNCTION,
	  GATEWAY_SIDE_CS, bool echo_cancelling)
PROCEDURE(gateway_send_tone, GATEWAY_SEND_TONE, side, enum gateway_side side, const char *tone, unsigned duration_ms)
PROCEDURE(gateway_stop_tone, GATEWAY_STOP_TONE, side, enum gateway_side side)
PROCEDURE(gateway_play_announcement, GATEWAY_PLAY_ANNOUNCEMENT, side, enum gateway_side side, unsigned number,
	  unsigned cycles)
PROCEDURE(gateway_send_dtmf, GATEWAY_SEND_DTMF, side, enum gateway_side side, char digit, unsigned duration_ms)
PROCEDURE(gateway_detect_dtmf, GATEWAY_DETECT_DTMF, side, enum gateway_side side, bool detect)
PROCEDURE(gateway_continuity_check, GATEWAY_CONTINUITY_CHECK, GATEWAY_SIDE_CS)
PROCEDURE(gateway_continuity_check_response, GATEWAY_CONTINUITY_CHECK_RESPONSE, GATEWAY_SIDE_CS, bool respond)
PROCEDURE(gateway_tunnel_information_down, GATEWAY_TUNNEL_INFORMATION_DOWN, GATEWAY_SIDE_CS, struct slice data)
PROCEDURE(gateway_change_through_connection, GATEWAY_CHANGE_THROUGH_CONNECTION, GATEWAY_SIDE_CS,
	  enum gateway_through_connection through)
PROCEDURE(gateway_activate_voice_processing_function, GATEWAY_ACTIVATE_VOICE_PROCESSING_FUNCTION, GATEWAY_SIDE_CS,
	  bool echo_cancelling)
PROCEDURE(gateway_modify_bearer_characteristics, GATEWAY_MODIFY_BEARER_CHARACTERISTICS, GATEWAY_SIDE_CS,
	  struct slice codec)
PROCEDURE(gateway_reserve_bearer_characteristics, GATEWAY_RESERVE_BEARER_CHARACTERISTICS, GATEWAY_SIDE_CS,
	  struct slice codec)
PROCEDURE(gateway_confirm_bearer_characteristics, GATEWAY_CONFIRM_BEARER_CHARACTERISTICS, GATEWAY_SIDE_CS,
	  struct slice codec)
