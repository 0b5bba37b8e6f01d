/*
 * The transactions between a gateway and its controller (H.248.1 §8 and Annex D), the same at either end.
 *
 * An association repeats its own requests until they are answered, runs each of the peer's at most once, and deals
 * with Pendings, acknowledgements, syntax errors and wrong versions by itself. link.h connects it to a transport.
 * Everything belongs to the loop's thread. Handlers are called from the loop, never from inside a function of this
 * header, and may call any of them but h248_association_destroy().
 */
#pragma once

#include "common/base/loop.h"
#include "common/h248/codec.h"

#define H248_MAX_REQUESTS 65536		 /* ours that wait for a reply; beyond it, sending fails */
#define H248_MAX_INCOMING 4096		 /* the peer's that wait for ours; beyond it, error 510 */
#define H248_MAX_REPLY_CACHE (64U << 20) /* octets; beyond it, the oldest replies are forgotten early */

struct h248_association;
struct h248_request;

/* The properties of the root package (H.248.1 E.2) are named as a gateway sees them. */
struct h248_timers {
	unsigned retransmit_ms;	     /* the least wait before a repeat: normalMGCExecutionTime */
	unsigned retransmit_max_ms;  /* the most; also the only one on a reliable transport */
	unsigned t_max_ms;	     /* T-MAX: a request fails this long after it was sent, or after its last Pending */
	unsigned long_timer_ms;	     /* LONG-TIMER: how long a reply is kept */
	unsigned provisional_ms;     /* before each Pending that we send: MGProvisionalResponseTimerValue */
	unsigned pending_wait_ms;    /* before a repeat, after the peer's Pending: MGCProvisionalResponseTimerValue */
	unsigned pending_limit;	     /* Pendings that we send before error 506: MGOriginatedPendingLimit */
	unsigned peer_pending_limit; /* and that we take: MGCOriginatedPendingLimit */
	unsigned ack_delay_ms;	     /* replies are acknowledged together after this; 0 means only on demand */
};

/* A request of the peer's. All of it lasts until h248_incoming_reply(). */
struct h248_incoming {
	const struct h248_header *header;
	enum h248_encoding encoding;
	const struct h248_transaction *request;
	bool alone;			/* no other request came in its message */
	struct h248_message *message;	/* to build with */
	struct h248_transaction *reply; /* in `message`, and empty */
	bool abandoned;			/* error 506 was sent: run no further command, and the reply goes nowhere */
};

/*
 * Must lead to exactly one h248_incoming_reply(), at once or later. Of a request with a syntax error, the commands
 * before the fault are handed over, and the error is added to their reply (§8.2.2).
 */
typedef void h248_request_handler(void *owner, struct h248_incoming *incoming);

/*
 * `reply` lasts until the handler returns, and the request is gone. It is NULL if none came within T-MAX. One that
 * could not be decoded, or too many Pendings, come as a reply with an `error`.
 */
typedef void h248_reply_handler(void *owner, const struct h248_transaction *reply);

struct h248_association_options {
	const char *subject; /* for the log; must outlive the association */
	struct h248_mid mid; /* ours */
	enum h248_encoding encoding;
	struct h248_timers timers;
};

struct h248_association *h248_association_create(struct loop *loop, const struct h248_association_options *options,
						 h248_request_handler *handler, void *owner);

/* Close its link first. Frees every request and incoming request, and calls no handler. Harmless on NULL. */
void h248_association_destroy(struct h248_association *association);

/*
 * The version that was negotiated, in which our requests are sent; the peer's in a higher one get error 406. With 0,
 * as at first, ours are version 1, which a registration must be (§11.3). A reply has the version of its request.
 */
void h248_association_set_version(struct h248_association *association, unsigned version);

/* Of our requests, and of our replies unless one is text and the other binary: then a reply follows its request. */
void h248_association_set_encoding(struct h248_association *association, enum h248_encoding encoding);

/* The id of our latest request, and where ids are to go on from. The second takes any number. */
uint32_t h248_association_last_id(const struct h248_association *association);
void h248_association_set_last_id(struct h248_association *association, uint32_t id);

/* May be changed at any time. */
struct h248_timers *h248_association_timers(struct h248_association *association);

/* What the peer called itself in its latest message. */
const struct h248_mid *h248_association_peer(const struct h248_association *association);

/* How long ago the peer last sent a transaction, or the association was created. */
uint64_t h248_association_silence_ms(const struct h248_association *association);

/*
 * Forgets the replies that are kept, for when the peer has lost its state and may use the same ids again. A
 * ServiceChange on ROOT that announces a cold or warm boot does this by itself.
 */
void h248_association_forget_replies(struct h248_association *association);

/*
 * Sends the one transaction in `message`, which is added as h248_add_transaction(message, H248_REQUEST, 0), and
 * frees the message whatever the result. While the link is down the request waits, and T-MAX runs. `handler` may be
 * NULL. Returns NULL if the message cannot be encoded, or beyond H248_MAX_REQUESTS.
 */
struct h248_request *h248_request_send(struct h248_association *association, struct h248_message *message,
				       h248_reply_handler *handler, void *owner, struct fault *fault);

/* Sends a request again now, for when the peer has just shown that it is there. Harmless on NULL. */
void h248_request_repeat(struct h248_request *request);

/* Stops repeating a request whose handler has not been called; it never will be. Harmless on NULL. */
void h248_request_cancel(struct h248_request *request);

/* Sends the reply and frees `incoming`. One that is too long becomes error 533, one that cannot be encoded 500. */
void h248_incoming_reply(struct h248_incoming *incoming);

/* Replies with only an error, in place of anything built so far. */
void h248_incoming_refuse(struct h248_incoming *incoming, unsigned code, const char *text);

/* What a link, or a test, gives an association to send with. */
struct h248_carrier {
	void (*send)(struct h248_carrier *carrier, struct slice message);
	bool reliable;
};

/* With NULL, messages are dropped. */
void h248_association_attach(struct h248_association *association, struct h248_carrier *carrier);

/* For the carrier, from the loop: unlike the rest, this calls handlers. */
void h248_association_receive(struct h248_association *association, struct slice message);
