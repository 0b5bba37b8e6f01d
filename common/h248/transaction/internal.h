/* What association.c, requester.c and responder.c share. */
#pragma once

#include "common/base/backlog.h"
#include "common/h248/transaction/reply_cache.h"

#define H248_LOWEST_VERSION 1U
#define H248_HIGHEST_VERSION 2U

/* The longest transaction that every transport can carry. */
#define H248_MAX_TRANSACTION (65000 - H248_MAX_ENVELOPE)

#define H248_ACKS_PER_MESSAGE 100

/* Transactions are sent together only as far as they fit an Ethernet frame, so that bundling causes no fragments. */
#define H248_BUNDLE_SIZE 1200
#define H248_BUNDLE_REQUESTS 10

/* A decoded message, which lives until the last of its requests has been answered. */
struct h248_received {
	struct h248_message message;
	enum h248_encoding encoding;
	uint32_t sender;    /* a hash of its mId */
	struct fault fault; /* that `message.broken` has */
	unsigned holds;
	unsigned request_count;
};

/* The half that sends requests. */
struct h248_requester {
	struct idmap by_id;
	LIST_HEAD(, h248_request) requests;
	uint32_t next_id;
	unsigned jitter_seed;
	bool measured;
	unsigned average_delay_ms, average_deviation_ms; /* AAD and ADEV of D.1.3 */
	uint32_t unacknowledged[H248_ACKS_PER_MESSAGE];
	size_t unacknowledged_count;
	struct timer ack_delay;
};

/* The half that answers them. */
struct h248_responder {
	struct idmap by_key;
	LIST_HEAD(, h248_execution) executions;
	struct h248_reply_cache cache;
	h248_request_handler *handler;
	void *owner;
};

struct h248_association {
	struct loop *loop;
	struct h248_association_options options;
	unsigned version;
	struct h248_carrier *carrier;
	uint64_t heard_at;
	struct h248_mid peer;
	struct h248_requester requester;
	struct h248_responder responder;

	/* The replies to the message that is being dispatched are gathered here, and so are requests in a batch. */
	bool dispatching, bundle_has_reply;
	struct batch batch;
	unsigned bundled_requests;
	struct h248_encoded bundle;
	uint8_t bundle_bytes[H248_BUNDLE_SIZE];
};

/* Encodes the only transaction of `message` into `writer`, with the version and encoding that `encoded` has. */
int h248_encode_only_transaction(struct h248_message *message, struct h248_encoded *encoded, struct writer *writer,
				 struct fault *fault);

/* Sends a transaction in a message of its own, after any that were gathered. */
void h248_association_send(struct h248_association *association, const struct h248_encoded *transaction);

/* These may share a message with others. */
void h248_association_send_request(struct h248_association *association, const struct h248_encoded *request);
void h248_association_send_reply(struct h248_association *association, const struct h248_encoded *reply);

/* In which to answer a message that came in `encoding`. */
enum h248_encoding h248_association_reply_encoding(const struct h248_association *association,
						   enum h248_encoding encoding);

uint32_t h248_hash(struct slice bytes);
void h248_received_release(struct h248_received *received);

void h248_requester_init(struct h248_association *association);
void h248_requester_free(struct h248_association *association);
void h248_requester_take_reply(struct h248_association *association, const struct h248_transaction *reply);
void h248_requester_take_pending(struct h248_association *association, uint32_t id);

void h248_responder_free(struct h248_association *association);
void h248_responder_take_request(struct h248_association *association, struct h248_received *received,
				 struct h248_transaction *request);
