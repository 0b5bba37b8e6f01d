/* bt, the bearer control tunnelling package (Q.1950 A.7): Tunnel Information Up and Down. */
#include "immgw/control/packages/packages.h"

#include <errno.h>

static int64_t get_option(const struct properties *properties, uint16_t id)
{
	(void)id;
	return properties->settings->bnc.tunnel_option ? properties->settings->bnc.tunnel_option : H248_TUNNEL_ANY_TIME;
}

static void set_option(const struct properties *properties, uint16_t id, int64_t value)
{
	(void)id;
	properties->settings->bnc.tunnel_option = value;
}

static void report_up(struct h248_message *message, struct h248_event *event, const struct observation *observation)
{
	h248_set_bytes(message, h248_add_observed_parameter(message, event, H248_BT_INFORMATION, 0),
		       slice_of(observation->tunnel.octets, observation->tunnel.length));
}

/* What is wrong inside the tunnel is the far gateway's fault, and is answered to it, not to the controller. */
static int take_down(const struct h248_signal *request, const struct termination *termination,
		     struct termination_change *change, struct fault *fault)
{
	(void)termination;
	if (package_require(&request->name, &request->parameters, H248_BT_INFORMATION, fault) < 0)
		return -EINVAL;
	if (change->orders.has_tunnel_data)
		return fault_set(fault, H248_ERROR_CONFLICTING_VALUES, "%s appears twice",
				 H248_NAME_TEXT(&request->name));
	change->orders.has_tunnel_data = true;
	change->orders.tunnel_data =
		STAILQ_FIRST(&h248_parameter_find(&request->parameters, H248_BT_INFORMATION)->values)->bytes;
	return 0;
}

/* TS 29.232 §14.2.19 rules out "NO": an IP bearer cannot be set up without the tunnel. */
static const struct package_property properties[] = {
	{ H248_ITEM_OF(H248_BT_TUNOPT), get_option, set_option, .least = H248_TUNNEL_WITH_REPLY,
	  .most = H248_TUNNEL_ANY_TIME },
	{ 0 },
};

static const struct package_event events[] = {
	{ H248_ITEM_OF(H248_BT_TIND), .kind = EVENT_TUNNEL_DATA, .report = report_up },
	{ 0 },
};

static const struct package_signal signals[] = { { H248_ITEM_OF(H248_BT_BIT), .order = take_down }, { 0 } };

const struct package package_bt = { H248_PACKAGE_BT, ON_FRAMED, properties, events, signals };
