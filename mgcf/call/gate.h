/* Puts each new INVITE and IAM to admission.c. Private to mgcf/call; every `owner` is the call control. */
#pragma once

#include "mgcf/call/admission.h"
#include "mgcf/cs/cs.h"
#include "mgcf/sip/endpoint.h"

struct call_control;

extern const struct sip_admission gate_sip_admission;

bool gate_admits_iam(struct call_control *control, const struct config_section *trunk, const struct isup_fields *iam);

/* That of a [peer] or [trunk]. NULL if memory is short. */
struct allowance *gate_allowance(struct call_control *control, const struct config_section *source);
