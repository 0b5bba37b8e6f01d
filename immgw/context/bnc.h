/*
 * The bearer network connection of a termination on Nb or Iu (TS 29.332 §17, TS 29.232 §14.2): how its IP bearer is
 * agreed on, initialised, modified and lost.
 *
 * On Nb the two gateways exchange IPBCP through their controllers' tunnel. On Iu the controller gives the RNC our
 * address, and the RNC speaks first. Either way the bearer is established once its user plane is initialised.
 */
#pragma once

#include "common/base/fsm.h"
#include "common/media/cs_codec.h"
#include "common/media/ipbcp.h"
#include "immgw/engine/engine.h"

struct termination;

/* What the controller says of the bearer. Zero is the default throughout. */
struct bnc_settings {
	struct cs_codec codec; /* none for G.711 A-law, or for data */
	bool support_mode;
	uint16_t versions; /* bit 0 for version 1, which is also the default */
	enum up_delivery delivery;
	bool is_ran, is_outgoing;
	unsigned tunnel_option;	 /* either is served alike: what is to go up follows the command's reply */
	struct address rnc_host; /* Iu: it counts once the port has been given too */
	uint16_t rnc_port;
	sa_family_t wanted_family; /* of our own address */
};

/* The signals that act on the bearer, and make no sound. */
struct bnc_orders {
	bool establish, modify, release;
	bool has_tunnel_data;
	struct slice tunnel_data; /* lasts as long as the command */
};

enum bnc_change { BNC_ESTABLISHED, BNC_MODIFIED, BNC_MODIFICATION_FAILED };

struct bnc {
	struct fsm fsm;
	struct ipbcp_message peer; /* its address is unset until IPBCP has succeeded */
	bool initialised;	   /* for the codec of the settings */

	/* What is put back if a modification fails. */
	struct bnc_settings before;
	bool was_clear_channel;
};

void bnc_init(struct termination *termination);

/* Whether it has not begun to connect. */
bool bnc_is_idle(const struct bnc *bnc);

/* The family of the address in an IPBCP Request among the orders, or AF_UNSPEC. */
sa_family_t bnc_ordered_family(const struct bnc_orders *orders);

/* The format of the user plane. The codec must be one that cs_codec_to_format() takes, or MuMe. */
struct media_format bnc_format(const struct bnc_settings *settings, bool clear_channel);

/* Unset until IPBCP or the controller has named the far end. */
struct address bnc_remote(const struct bnc *bnc, const struct bnc_settings *settings);

struct termination_settings;
void bnc_adjust_settings(const struct bnc *bnc, const struct termination_settings *wanted,
			 struct engine_settings *settings);

/* The termination has just been given new settings in place of `old`. The caller configures it afterwards. */
void bnc_apply(struct termination *termination, const struct termination_settings *old,
	       const struct bnc_orders *orders);

/* TS 29.232 §15.2.4.5: reports that the bearer can be modified, if it is established. */
void bnc_report_modifiable(struct termination *termination);

/* The engine's word on the initialisation of the user plane. */
void bnc_take_initialisation(struct termination *termination, bool succeeded);
