/*
 * The world around call control in the random test: SIP peers, gateways and far exchanges that act on a seed.
 * The first two replace mgcf/sip and mgcf/gateway at link time; the circuits are the real ones.
 */
#pragma once

#include "mgcf/cs/cs.h"
#include "tests/unit/unit.h"

extern uint64_t world_seed;

/* While set, the world has no faults, and answers what it is asked. */
extern bool world_is_calm;

static inline unsigned pick(unsigned bound)
{
	return random_below(&world_seed, bound);
}

static inline bool one_in(unsigned count)
{
	return pick(count) == 0;
}

#define PICK(...) ((const unsigned[]){ __VA_ARGS__ })[pick(ARRAY_SIZE(((const unsigned[]){ __VA_ARGS__ })))]

void fake_sip_place_call(void);
void fake_sip_act(void);
void fake_sip_hang_up_all(void);

void fake_gateway_act(void);
void fake_gateway_restore_all(void);

/* Whether the call that owns a session or a context has its speech path open both ways. */
bool fake_gateway_is_connected(const void *owner);

void far_exchange_attach(struct cs *cs, struct loop *loop);
void far_exchange_detach(void);
void far_exchange_place_call(void);
void far_exchange_act(void);
void far_exchange_hang_up_all(void);
void far_exchange_restore_all(void);

/* Circuits on which the MGCF has signalled a call, and not its end. */
size_t far_exchange_engaged_count(void);
