/* Tells the recorder about calls, for their records and for traces. Private to mgcf/call. */
#pragma once

#include "mgcf/cs/cs.h"
#include "mgcf/record/recorder.h"
#include "mgcf/sip/endpoint.h"

struct call;

/* What a record needs of the legs and the set-up, which may be gone by the end of the call. */
struct report {
	char *call_id, *charging_id;
	char circuit[64];
	uint32_t circuit_code, remote_point_code;
	const char *route, *gateway;
	uint64_t alerted_at;
	bool calling_restricted;
	enum record_releaser released_by;
	unsigned sip_status; /* with which the SIP side ended by itself */
	bool finished;
};

/* After the call has got its numbers, another leg or another context. */
void report_update(struct call *call);

void report_alerting(struct call *call);

/* The first to release counts, unless the call then goes on to another destination. */
void report_releaser(struct call *call, enum record_releaser releaser);

/* The call as it stands. The record points into the call, and into `cs_codec`. */
struct call_record report_describe(struct call *call, struct cs_codec_text *cs_codec);

/* Writes the record. The bearer must still be there. */
void report_finish(struct call *call, unsigned cause);
void report_free(struct report *report);

/* An attempt that never became a call. The owner is the call control. */
sip_refusal_handler report_refused_invite;
void report_unadmitted_invite(void *owner, const struct sip_setup *invite, const char *call_id);
void report_refused_iam(void *owner, const struct cs_circuit *circuit, const struct isup_fields *iam);
void report_missed_iam(void *owner, const struct cs_circuit *circuit, const struct isup_fields *iam,
		       const struct cs_event *release);
