/* Call control as a whole: it owns the SIP side, the CS side and the gateways, and joins them call by call. */
#pragma once

#include "common/base/config.h"
#include "common/base/control.h"

struct call_control;
struct cs;

/* Every section of mgcf.conf, NULL-terminated. */
extern const struct config_section_type *const call_control_sections[];

/* `config` must outlive the result. The M3UA links are not opened: see call_control_cs(). */
struct call_control *call_control_create(struct loop *loop, const struct config *config, struct control *commands,
					 struct fault *fault);

/* Drops what is left without a message. Harmless on NULL. */
void call_control_destroy(struct call_control *control);

struct cs *call_control_cs(const struct call_control *control);

/* Applies all of `fresh`, which must last until the next reload, or fails and changes nothing. */
int call_control_reload(struct call_control *control, const struct config *fresh, struct fault *fault);

/* Adds to `gwctl status`. */
void call_control_status(const struct call_control *control, json_t *status);

/* Blocks every circuit and signs off gracefully from each gateway, or undoes that. Calls in progress go on. */
void call_control_drain(struct call_control *control, bool on);

/* Drains for good, and returns `drain_time`. */
unsigned call_control_prepare_to_stop(struct call_control *control);
bool call_control_is_idle(const struct call_control *control);

/* Releases every call, blocks the circuits, signs off, and calls `stopped` once the peers have confirmed it all. */
void call_control_stop(struct call_control *control, void (*stopped)(void *owner), void *owner);
