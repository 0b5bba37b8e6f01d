/* An association's messages: each that arrives is taken apart into transactions, and each that leaves is wrapped. */
#include "common/base/counter.h"
#include "common/base/log.h"
#include "common/h248/build.h"
#include "common/h248/transaction/internal.h"
#include "common/net/tap.h"

#include <stdlib.h>

#define FNV_OFFSET 2166136261U
#define FNV_PRIME 16777619U

COUNTER(h248_messages_received, "H.248 messages received");
COUNTER(h248_messages_sent, "H.248 messages sent");
COUNTER(h248_malformed, "H.248 messages that could not be decoded");
COUNTER(h248_messages_refused, "H.248 messages of ours that the peer refused as a whole");

uint32_t h248_hash(struct slice bytes)
{
	uint32_t hash = FNV_OFFSET;

	for (size_t i = 0; i < bytes.length; i++)
		hash = (hash ^ bytes.data[i]) * FNV_PRIME;
	return hash;
}

int h248_encode_only_transaction(struct h248_message *message, struct h248_encoded *encoded, struct writer *writer,
				 struct fault *fault)
{
	const struct h248_transaction *transaction = STAILQ_FIRST(&message->transactions);
	int result;

	if (!transaction)
		return fault_set(fault, 0, "out of memory");
	message->header.version = encoded->version;
	result = h248_encode_transaction(message, transaction, encoded->encoding, writer, fault);
	encoded->bytes = writer_written(writer);
	return result;
}

static void transmit(struct h248_association *association, struct slice message)
{
	if (!association->carrier)
		return;
	counter_increment(&h248_messages_sent);
	association->carrier->send(association->carrier, message);
}

static void wrap_and_transmit(struct h248_association *association, const struct h248_encoded *transactions)
{
	struct h248_header header = { .version = transactions->version, .mid = association->options.mid };
	uint8_t buffer[H248_MAX_MESSAGE];
	struct writer writer = writer_of(buffer, sizeof(buffer));
	struct fault fault;

	if (h248_encode_envelope(&header, transactions->bytes, transactions->encoding, &writer, &fault) < 0)
		log_limited(association->options.subject, "cannot encode a message: %s", fault.text);
	else
		transmit(association, writer_written(&writer));
}

static void flush_bundle(struct h248_association *association)
{
	if (association->bundle.bytes.length)
		wrap_and_transmit(association, &association->bundle);
	association->bundle.bytes.length = 0;
	association->bundled_requests = 0;
	association->bundle_has_reply = false;
}

void h248_association_send(struct h248_association *association, const struct h248_encoded *transaction)
{
	flush_bundle(association);
	wrap_and_transmit(association, transaction);
}

static void add_to_bundle(struct h248_association *association, const struct h248_encoded *transaction)
{
	struct h248_encoded *bundle = &association->bundle;
	size_t used;

	if (bundle->version != transaction->version || bundle->encoding != transaction->encoding ||
	    bundle->bytes.length + transaction->bytes.length > H248_BUNDLE_SIZE)
		flush_bundle(association);
	used = bundle->bytes.length;
	memcpy(association->bundle_bytes + used, transaction->bytes.data, transaction->bytes.length);
	*bundle = *transaction;
	bundle->bytes = slice_of(association->bundle_bytes, used + transaction->bytes.length);
}

static void flush_batch(struct batch *batch)
{
	flush_bundle(container_of(batch, struct h248_association, batch));
}

/* A trace gives each message to one call, so while anyone listens each request has its own. */
void h248_association_send_request(struct h248_association *association, const struct h248_encoded *request)
{
	if (request->bytes.length > H248_BUNDLE_SIZE || tap_is_wanted() || !batch_hold(&association->batch)) {
		h248_association_send(association, request);
		return;
	}
	add_to_bundle(association, request);
	if (++association->bundled_requests == H248_BUNDLE_REQUESTS)
		flush_bundle(association);
}

void h248_association_send_reply(struct h248_association *association, const struct h248_encoded *reply)
{
	if (!association->dispatching || reply->bytes.length > H248_BUNDLE_SIZE) {
		h248_association_send(association, reply);
		return;
	}
	add_to_bundle(association, reply);
	association->bundle_has_reply = true;
}

enum h248_encoding h248_association_reply_encoding(const struct h248_association *association,
						   enum h248_encoding encoding)
{
	enum h248_encoding ours = association->options.encoding;

	return (ours == H248_BINARY) == (encoding == H248_BINARY) ? ours : encoding;
}

/* §8.2.2: a fault that belongs to no request is answered for the whole message, or for transaction 0. */
static void refuse_message(struct h248_association *association, const struct h248_received *received)
{
	const struct h248_header *header = &received->message.header;
	enum h248_encoding encoding = association->options.encoding;
	struct h248_message message = { .header = { .mid = association->options.mid } };
	struct h248_error *error = h248_new_error(&message, (unsigned)received->fault.code, received->fault.text);
	uint8_t buffer[H248_BUNDLE_SIZE];
	struct writer writer = writer_of(buffer, sizeof(buffer));

	message.header.version = MIN(MAX(header->version, H248_LOWEST_VERSION), H248_HIGHEST_VERSION);
	if (header->version)
		encoding = h248_association_reply_encoding(association, received->encoding);
	if (received->fault.code == H248_ERROR_TRANSACTION_SYNTAX)
		h248_add_transaction(&message, H248_REPLY, 0)->error = error;
	else
		message.error = error;
	flush_bundle(association);
	if (h248_encode(&message, encoding, &writer, NULL) == 0)
		transmit(association, writer_written(&writer));
	h248_message_free(&message);
}

static void take_transaction(struct h248_association *association, struct h248_received *received,
			     struct h248_transaction *transaction)
{
	association->heard_at = loop_now(association->loop);
	switch (transaction->kind) {
	case H248_REQUEST:
		h248_responder_take_request(association, received, transaction);
		break;
	case H248_REPLY:
		h248_requester_take_reply(association, transaction);
		break;
	case H248_PENDING:
		h248_requester_take_pending(association, transaction->id);
		break;
	case H248_RESPONSE_ACK:
		h248_reply_cache_acknowledge(&association->responder.cache, received->sender, transaction);
		break;
	}
}

/* Only requests are answered: two ends that cannot read each other's errors must not trade them for ever. */
static void take_fault(struct h248_association *association, struct h248_received *received)
{
	struct h248_transaction *broken = received->message.broken;
	struct h248_error error = { (unsigned)received->fault.code, true, slice_of_string(received->fault.text) };

	counter_increment(&h248_malformed);
	log_limited(association->options.subject, "malformed H.248 message at octet %zu: %s", received->fault.position,
		    received->fault.text);
	if (!broken || (broken->kind == H248_REQUEST && !broken->id)) {
		refuse_message(association, received);
	} else if (broken->kind == H248_REQUEST) {
		take_transaction(association, received, broken);
	} else if (broken->kind == H248_REPLY && error.code != H248_ERROR_NO_RESOURCES) {
		/* One that we had no memory for counts as lost, since it may name a context that we must release. */
		broken->error = &error;
		take_transaction(association, received, broken);
		broken->error = NULL;
	}
}

void h248_received_release(struct h248_received *received)
{
	if (--received->holds)
		return;
	h248_message_free(&received->message);
	free(received);
}

void h248_association_receive(struct h248_association *association, struct slice message)
{
	struct h248_received *received = calloc(1, sizeof(*received));
	struct h248_transaction *transaction;
	const struct h248_error *error;
	const struct h248_mid *mid;
	int result;

	counter_increment(&h248_messages_received);
	if (!received)
		return;
	received->holds = 1;
	received->encoding = h248_detect_encoding(message);
	result = h248_decode(&received->message, message, &received->fault);
	mid = &received->message.header.mid;
	received->sender = h248_hash(slice_of(mid->octets, mid->length)) ^ mid->port;
	association->peer = *mid;

	STAILQ_FOREACH(transaction, &received->message.transactions, link)
		received->request_count += transaction->kind == H248_REQUEST;

	association->dispatching = true;
	STAILQ_FOREACH(transaction, &received->message.transactions, link)
		take_transaction(association, received, transaction);
	error = received->message.error;
	if (error) {
		counter_increment(&h248_messages_refused);
		log_limited(association->options.subject, "the peer refused a message with error %u: %.*s", error->code,
			    SLICE_ARGS(error->text));
	} else if (result < 0) {
		take_fault(association, received);
	}
	association->dispatching = false;
	if (association->bundle_has_reply)
		flush_bundle(association);
	h248_received_release(received);
}

struct h248_association *h248_association_create(struct loop *loop, const struct h248_association_options *options,
						 h248_request_handler *handler, void *owner)
{
	struct h248_association *association = malloc(sizeof(*association));

	if (!association)
		return NULL;
	*association = (struct h248_association){ .loop = loop,
						  .options = *options,
						  .heard_at = loop_now(loop),
						  .responder = { .handler = handler, .owner = owner } };
	batch_init(&association->batch, loop, flush_batch);
	h248_requester_init(association);
	h248_reply_cache_init(&association->responder.cache, loop, &association->options.timers);
	return association;
}

void h248_association_destroy(struct h248_association *association)
{
	if (!association)
		return;
	batch_cancel(&association->batch);
	h248_requester_free(association);
	h248_responder_free(association);
	free(association);
}

void h248_association_attach(struct h248_association *association, struct h248_carrier *carrier)
{
	flush_bundle(association);
	association->carrier = carrier;
}

void h248_association_set_version(struct h248_association *association, unsigned version)
{
	association->version = version;
}

void h248_association_set_encoding(struct h248_association *association, enum h248_encoding encoding)
{
	association->options.encoding = encoding;
}

struct h248_timers *h248_association_timers(struct h248_association *association)
{
	return &association->options.timers;
}

const struct h248_mid *h248_association_peer(const struct h248_association *association)
{
	return &association->peer;
}

uint64_t h248_association_silence_ms(const struct h248_association *association)
{
	return loop_now(association->loop) - association->heard_at;
}

void h248_association_forget_replies(struct h248_association *association)
{
	h248_reply_cache_clear(&association->responder.cache);
}
