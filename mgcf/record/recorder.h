/*
 * What the MGCF keeps of its work: call records, captured signalling, and `gwctl trace`. Nothing here blocks or can
 * fail a call. Everything belongs to the loop's thread.
 */
#pragma once

#include "common/base/config.h"
#include "common/base/control.h"

/* [records] and [capture]. */
extern const struct config_section_type records_section, capture_section;

struct recorder;

enum record_releaser { RECORD_BY_GATEWAY, RECORD_BY_IMS, RECORD_BY_CS, RECORD_BY_OPERATOR };

struct record_number {
	const char *digits; /* as they arrived, without "+"; NULL or empty if there is no number */
	const char *nature; /* "international", "national", "subscriber" or "unknown" */
};

/* A call, as far as it is known. Strings are NULL, and numbers 0, where it never got that far. Nothing is kept. */
struct call_record {
	uint64_t id;	   /* as in `gwctl calls`; 0 for an attempt that was refused before it became a call */
	const void *owner; /* of the call's gateway context */
	bool from_ims, emergency, calling_restricted;
	const char *source, *destination, *route; /* names of sections */
	struct record_number calling, called;
	uint64_t started_at, alerted_at, answered_at, ended_at; /* of loop_now(); an end of 0 means now */
	enum record_releaser released_by;
	unsigned cause;	     /* Q.850 */
	unsigned sip_status; /* the final response, of a call that failed */
	const char *call_id, *charging_id;
	const char *circuit; /* "pstn/5" */
	uint32_t circuit_code, remote_point_code;
	const char *gateway;
	const char *ims_codec, *cs_codec;
};

/* Adds `gwctl trace`. Create it before the sides, and destroy it after them, so that it sees all that they send. */
struct recorder *recorder_create(struct loop *loop, const struct config *config, struct control *control,
				 struct fault *fault);
void recorder_destroy(struct recorder *recorder);

/* A reload. If preparing succeeds, one of the other two follows. Nothing keeps a pointer into `fresh`. */
int recorder_prepare_reload(struct recorder *recorder, const struct config *fresh, struct fault *fault);
void recorder_commit_reload(struct recorder *recorder);
void recorder_abandon_reload(struct recorder *recorder);

/*
 * For traces. Call it whenever a call has got its numbers, another Call-ID or another circuit, before the loop's
 * turn ends and before an IAM is sent. recorder_is_tracing() says whether `call` is worth filling in.
 */
bool recorder_is_tracing(const struct recorder *recorder);
void recorder_note(struct recorder *recorder, const struct call_record *call);

/* Call it once for every attempt, when it has ended. */
void recorder_finish(struct recorder *recorder, const struct call_record *call);
