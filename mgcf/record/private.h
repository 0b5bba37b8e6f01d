/* The recorder's parts. */
#pragma once

#include "common/base/cursor.h"
#include "common/base/spool.h"
#include "common/net/tap.h"
#include "mgcf/record/recorder.h"

/* records.c. Creating either of the next two from a section that asks for nothing gives an object that does nothing. */

struct records;

struct records *records_create(struct loop *loop, const struct config *config, struct fault *fault);
void records_write(struct records *records, const struct call_record *call);

/* What could not be written passes to `successor`, if there is one and its format is the same. */
void records_destroy(struct records *records, struct records *successor);

/* capture.c. It sees nothing until it is started. */

struct capture;

struct capture *capture_create(struct loop *loop, const struct config *config, struct fault *fault);
void capture_start(struct capture *capture);
void capture_destroy(struct capture *capture);

/* capture_format.c */

/* The most that a format adds to a message. */
#define CAPTURE_OVERHEAD_MAX 512
#define CAPTURE_PASSWORD_MAX 128

extern const struct slice capture_pcap_header;

void capture_write_pcap(struct writer *writer, const struct tap_message *message);
void capture_write_hep(struct writer *writer, const struct tap_message *message, uint32_t agent_id,
		       const char *password);

/* summary.c: messages as lines of a ladder. */

enum line_side { LINE_IMS, LINE_CS, LINE_GATEWAY };

struct line {
	struct timespec time;
	enum line_side side;
	const char *protocol;
	bool is_sent;
	uint64_t leg;	      /* the Call-ID, the circuit or the context, as a key; 0 if it has none */
	uint64_t transaction; /* H.248, as is the next */
	bool is_request;
	bool opens;  /* its leg: a first INVITE, an IAM, or an Add to a new context */
	bool closes; /* its leg: RLC */
	const void *sender;
	char name[32], detail[112];
};

/* Gives a line for a message, or for each H.248 transaction in it. Those that concern no call may give none. */
void summary_make(const struct tap_message *message, void (*take)(void *owner, const struct line *line), void *owner);

uint64_t summary_sip_key(struct slice call_id);
uint64_t summary_circuit_key(uint32_t remote_point_code, uint32_t code);

/* trace.c */

struct trace;

struct trace *trace_create(struct loop *loop, struct control *control, struct fault *fault);
void trace_destroy(struct trace *trace);
bool trace_is_active(const struct trace *trace);
void trace_note(struct trace *trace, const struct call_record *call);
void trace_finish(struct trace *trace, const struct call_record *call);
