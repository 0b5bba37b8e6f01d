/* All the gateways together: creating them from the configuration, counting them, and signing off from them. */
#include "mgcf/gateway/internal.h"

#include <errno.h>
#include <stdlib.h>

static void report_sign_off(struct timer *timer)
{
	struct gateway_pool *pool = container_of(timer, struct gateway_pool, sign_off_check);
	const struct gateway *gateway;

	STAILQ_FOREACH(gateway, &pool->gateways, link)
		if (gateway->fsm.state != GATEWAY_SIGNED_OFF)
			return;
	pool->handler->signed_off(pool->owner);
}

void gateway_pool_check_sign_off(struct gateway_pool *pool)
{
	if (pool->signing_off)
		timer_start(&pool->sign_off_check, 0);
}

void gateway_pool_sign_off(struct gateway_pool *pool)
{
	struct gateway *gateway;

	pool->signing_off = true;
	STAILQ_FOREACH(gateway, &pool->gateways, link) {
		gateway->leaving = true;
		gateway_signal(gateway, GATEWAY_GIVEN_UP);
		gateway_leave_if_idle(gateway);
	}
	gateway_pool_check_sign_off(pool);
}

static int open_pool(struct gateway_pool *pool, const struct config *config, struct control *control,
		     struct fault *fault)
{
	const struct h248_settings *settings = &pool->config->settings;
	const struct gateway_config *gateway_config;

	pool->mid = h248_settings_mid(settings, &pool->config->listen.items[0], settings->controller_point_code);
	pool->listener = h248_listener_create(pool->loop, settings, &pool->config->listen, fault);
	if (!pool->listener)
		return -EINVAL;
	CONFIG_FOREACH(gateway_config, config, &gateway_section)
		if (!gateway_create(pool, gateway_config, fault))
			return -EINVAL;
	if (control_add_commands(control, gateway_commands, pool) < 0)
		return fault_set(fault, 0, "cannot add the gateway commands");
	return 0;
}

struct gateway_pool *gateway_pool_create(struct loop *loop, const struct config *config, struct control *control,
					 const struct gateway_pool_handler *handler, void *owner, struct fault *fault)
{
	struct gateway_pool *pool = malloc(sizeof(*pool));

	if (!pool) {
		fault_set(fault, 0, "out of memory");
		return NULL;
	}
	*pool = (struct gateway_pool){
		.loop = loop,
		.config =
			container_of(config_first(config, &gateway_pool_section), struct gateway_pool_config, section),
		.handler = handler,
		.owner = owner,
	};
	STAILQ_INIT(&pool->gateways);
	timer_init(&pool->sign_off_check, loop, report_sign_off);
	if (open_pool(pool, config, control, fault) == 0)
		return pool;
	gateway_pool_destroy(pool);
	return NULL;
}

void gateway_pool_destroy(struct gateway_pool *pool)
{
	if (!pool)
		return;
	h248_listener_close(pool->listener);
	for (struct gateway *gateway = STAILQ_FIRST(&pool->gateways), *next; gateway; gateway = next) {
		next = STAILQ_NEXT(gateway, link);
		gateway_destroy(gateway);
	}
	timer_stop(&pool->sign_off_check);
	free(pool);
}

void gateway_pool_status(const struct gateway_pool *pool, json_t *status)
{
	json_int_t in_service = 0, contexts = 0;
	const struct gateway *gateway;

	STAILQ_FOREACH(gateway, &pool->gateways, link) {
		in_service += gateway_service(gateway) == GATEWAY_IN_SERVICE;
		contexts += (json_int_t)gateway->context_count;
	}
	json_object_set_new(status, "gateways_in_service", json_integer(in_service));
	json_object_set_new(status, "contexts", json_integer(contexts));
}

struct gateway *gateway_find(const struct gateway_pool *pool, const char *name)
{
	struct gateway *gateway;

	STAILQ_FOREACH(gateway, &pool->gateways, link)
		if (strcasecmp(gateway_name(gateway), name) == 0)
			return gateway;
	return NULL;
}
