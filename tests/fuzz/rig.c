/* Runs the gateway of rig.h, and checks all that it sends and holds. */
#include "tests/fuzz/rig.h"

#include <errno.h>
#include <stdlib.h>

#include "common/base/log.h"
#include "common/h248/build.h"
#include "common/media/payload/pseudowire.h"
#include "immgw/bearer/packet_io.h"
#include "immgw/dsp/sound_config.h"
#include "tests/fuzz/files.h"

#define TICK_MS 5
#define SPAN_PACKET_OCTETS (4 * 40)
#define SPAN_RECOVERY_TICKS 2000
#define CONGESTION_PERCENT 100
#define UNANSWERED_MAX 64
#define HEADER "!/2 <mgc> "

#define CONFIGURATION(profile)                                                                                         \
	"[controller main]\n transport = udp\n local = 127.0.0.2:2946\n remote = 127.0.0.1:2944, 127.0.0.1:2945\n"     \
	" max_contexts = 6\n profile = " profile "\n"                                                                  \
	"[media]\n workers = 2\n [rtp]\n address = 127.0.0.2, ::1\n ports = 20000-20015\n"                             \
	"[span 1]\n local = 127.0.0.2:4001\n remote = 127.0.0.3:5001\n timeslots = 1-4\n packet_ms = 5\n"              \
	" down_after = 50ms\n up_after = 20ms\n"                                                                       \
	"[voice words]\n folder = .\n [announcement 1]\n file = 1.wav\n voice = words\n"

struct rig rig;

static struct config *configurations[RIG_PROFILES];

static struct {
	struct loop *loop;
	struct media_gateway *media;
	struct controller_settings settings;
	uint32_t next_transaction;
	uint16_t span_sequence;
	uint32_t unanswered[UNANSWERED_MAX];
	size_t unanswered_count;
} state;

/* The packet driver */

static struct rig_socket {
	bool is_open;
	struct address local, remote;
	struct packet_socket *attached;
} sockets[RIG_SOCKETS];

static int attach(struct packet_io *io, struct packet_socket *socket)
{
	(void)io;
	REQUIRE(sockets[socket->handle].is_open && !sockets[socket->handle].attached);
	sockets[socket->handle].attached = socket;
	return 0;
}

static void detach(struct packet_io *io, struct packet_socket *socket)
{
	(void)io;
	REQUIRE(sockets[socket->handle].attached == socket);
	sockets[socket->handle].attached = NULL;
}

static void take_packet(struct packet_io *io, struct packet_socket *socket, const struct address *to, struct slice data)
{
	uint8_t copy[PACKET_MAX];

	(void)io;
	REQUIRE(sockets[socket->handle].attached && data.length && data.length <= PACKET_MAX);
	memcpy(copy, data.data, data.length);
	sockets[socket->handle].remote = *to;
	if (rig.on_packet)
		rig.on_packet((unsigned)socket->handle, slice_of(copy, data.length));
}

static void do_nothing(struct packet_io *io)
{
	(void)io;
}

static struct packet_io *create_io(struct packet_driver *driver)
{
	static struct packet_io io = { attach, detach, do_nothing, take_packet, do_nothing, do_nothing };

	(void)driver;
	return &io;
}

static int open_socket(struct packet_driver *driver, const struct address *local, unsigned dscp, struct fault *fault)
{
	int handle = -1;

	(void)driver, (void)dscp;
	for (int i = RIG_SOCKETS - 1; i >= 0; i--) {
		if (!sockets[i].is_open)
			handle = i;
		else if (address_equal(&sockets[i].local, local))
			return fault_set_errno(fault, EADDRINUSE, "cannot bind");
	}
	REQUIRE(handle >= 0);
	sockets[handle] = (struct rig_socket){ .is_open = true, .local = *local };
	address_parse(&sockets[handle].remote, slice_of_string("127.0.0.3:30000"));
	address_set_port(&sockets[handle].remote, 30000 + address_port(local) % 2);
	return handle;
}

static void close_socket(struct packet_driver *driver, int handle)
{
	(void)driver;
	REQUIRE(sockets[handle].is_open && !sockets[handle].attached);
	sockets[handle].is_open = false;
}

static unsigned count_open_sockets(void)
{
	unsigned count = 0;

	for (size_t i = 0; i < RIG_SOCKETS; i++)
		count += sockets[i].is_open;
	return count;
}

/* The packet is in a block of its own size, so that the sanitizer sees any read beyond its end. */
void rig_deliver(unsigned socket, struct slice bytes)
{
	struct rig_socket *entry = &sockets[socket % RIG_SOCKETS];
	struct address source = entry->remote;
	struct packet packet = { &source, NULL, MIN(bytes.length, PACKET_MAX + 1) };

	if (!entry->attached || !packet.length)
		return;
	packet.data = malloc(packet.length);
	REQUIRE(packet.data);
	memcpy(packet.data, bytes.data, packet.length);
	entry->attached->received(entry->attached, &packet);
	free(packet.data);
}

// NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names, for --wrap
struct engine *__real_engine_create(const struct engine_options *options, struct fault *fault);
struct engine *__wrap_engine_create(const struct engine_options *options, struct fault *fault);

struct engine *__wrap_engine_create(const struct engine_options *options, struct fault *fault)
{
	static struct packet_driver driver = { open_socket, close_socket, create_io };
	struct engine_options own = *options;

	own.stepped = true;
	own.driver = &driver;
	return __real_engine_create(&own, fault);
}
// NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp)

/* The H.248 link, in place of common/h248/transaction/link.c */

static struct h248_link {
	struct h248_carrier carrier;
	struct h248_link_options options;
	struct timer connecting;
} link_to_target;

static void take_transaction(const struct h248_transaction *transaction, struct slice bytes)
{
	const struct h248_error *error = h248_transaction_error(transaction);

	if (transaction->kind == H248_REPLY) {
		rig.reply_count++;
		rig.last_error = error ? error->code : 0;
		if (rig.last_error == H248_ERROR_INTERNAL)
			REQUIRE_SAME(bytes, slice_of_string("a reply without an internal error"));
	} else if (transaction->kind == H248_REQUEST) {
		rig.last_request = transaction->id;
		if (state.unanswered_count < UNANSWERED_MAX)
			state.unanswered[state.unanswered_count++] = transaction->id;
	}
}

static void take_message(struct h248_carrier *carrier, struct slice bytes)
{
	const struct h248_transaction *transaction;
	struct h248_message message = { 0 };
	struct fault fault;

	(void)carrier;
	if (h248_decode(&message, bytes, &fault) < 0)
		REQUIRE_SAME(bytes, slice_of_string(fault.text));
	STAILQ_FOREACH(transaction, &message.transactions, link)
		take_transaction(transaction, bytes);
	h248_message_free(&message);
}

static void come_up(struct timer *timer)
{
	struct h248_link *link = container_of(timer, struct h248_link, connecting);

	h248_association_attach(link->options.association, &link->carrier);
	link->options.handler->up(link->options.owner);
}

struct h248_link *h248_link_connect(struct loop *loop, const struct h248_settings *settings,
				    const struct address_list *local, const struct h248_link_options *options,
				    struct fault *fault)
{
	(void)settings, (void)local, (void)fault;
	link_to_target = (struct h248_link){ .carrier.send = take_message, .options = *options };
	timer_init(&link_to_target.connecting, loop, come_up);
	timer_start(&link_to_target.connecting, 0);
	return &link_to_target;
}

void h248_link_redirect(struct h248_link *link, const struct address_list *remote)
{
	(void)remote;
	h248_association_attach(link->options.association, NULL);
	timer_start(&link->connecting, 0);
}

void h248_link_close(struct h248_link *link)
{
	h248_association_attach(link->options.association, NULL);
	timer_stop(&link->connecting);
}

/* The controller */

static void check_books(void)
{
	const struct virtual_gateway *gateway = rig.controller->gateway;
	const struct context *context;
	size_t contexts = 0, ephemerals = 0;

	TAILQ_FOREACH(context, &gateway->context_list, link) {
		unsigned members = 0;

		for (size_t place = 0; place < CONTEXT_TERMINATIONS_MAX; place++) {
			const struct termination *member = context->members[place];

			REQUIRE(!member || (member->context == context && member->place == place));
			members += member != NULL;
			ephemerals += member && virtual_gateway_find_ephemeral(gateway, member->number) == member;
		}
		REQUIRE(members > 0 && members == context->member_count);
		contexts++;
	}
	REQUIRE(contexts == gateway->contexts.count && contexts <= state.settings.max_contexts);
	REQUIRE(ephemerals == gateway->ephemerals.count && engine_status(state.media->engine).ports == ephemerals);
}

/* Lets what is due run, and answers the gateway's requests until it has no more. */
static void settle(void)
{
	loop_advance(state.loop, 0);
	while (rig.answers_requests && state.unanswered_count) {
		char reply[64];

		snprintf(reply, sizeof(reply), HEADER "P=%u{C=-{SC=ROOT}}", state.unanswered[--state.unanswered_count]);
		h248_association_receive(rig.controller->association, slice_of_string(reply));
		loop_advance(state.loop, 0);
	}
}

static void send_message(struct slice bytes)
{
	h248_association_receive(rig.controller->association, bytes);
	settle();
	check_books();
}

void rig_send(struct slice transactions)
{
	struct writer text = FUZZ_WRITER(transactions.length + sizeof(HEADER));

	writer_string(&text, HEADER);
	writer_slice(&text, transactions);
	send_message(writer_written(&text));
}

void rig_transact(struct slice actions)
{
	static uint8_t buffer[H248_MAX_MESSAGE];
	struct writer text = FUZZ_WRITER(actions.length + 64), encoded = writer_of(buffer, sizeof(buffer));
	struct h248_message message = { 0 };
	unsigned replies = rig.reply_count;
	bool is_whole;

	writer_printf(&text, "!/%u <mgc> T=%u{", rig.controller->registration.version, state.next_transaction++);
	writer_slice(&text, actions);
	writer_u8(&text, '}');
	is_whole = h248_decode(&message, writer_written(&text), NULL) == 0;
	if (is_whole && h248_encode(&message, state.settings.encoding, &encoded, NULL) == 0)
		text = encoded;
	h248_message_free(&message);
	send_message(writer_written(&text));
	REQUIRE(!is_whole || rig.reply_count > replies);
}

static void feed_span(void)
{
	static const uint8_t payload[SPAN_PACKET_OCTETS];
	struct writer writer = FUZZ_WRITER(PACKET_MAX);
	struct pseudowire_packet packet = { .sequence = state.span_sequence++,
					    .payload = slice_of(payload, sizeof(payload)) };

	pseudowire_encode(PSEUDOWIRE_CESOPSN, &packet, &writer);
	rig_deliver(RIG_SPAN_SOCKET, writer_written(&writer));
}

void rig_wait(unsigned milliseconds)
{
	loop_advance(state.loop, milliseconds);
	settle();
}

void rig_tick(unsigned count)
{
	for (unsigned i = 0; i < count; i++) {
		if (rig.feeds_span)
			feed_span();
		engine_step(state.media->engine);
		rig_wait(TICK_MS);
	}
}

void rig_set_up(void)
{
	static const struct config_section_type *const types[] = {
		&controller_section_type, &media_section_type, &rtp_section_type,	   &span_section_type,
		&tones_section_type,	  &voice_section_type, &announcement_section_type, NULL,
	};
	static const char *const texts[] = { [RIG_MN] = CONFIGURATION("mn"), [RIG_MC] = CONFIGURATION("mc") };

	log_set_level(getenv("IMSGW_FUZZ_LOG") ? LOG_LEVEL_DEBUG : LOG_LEVEL_ERROR + 1);
	for (char name[] = "0.wav"; name[0] <= '9'; name[0]++)
		fuzz_write_sound(name);
	for (size_t i = 0; i < RIG_PROFILES; i++) {
		fuzz_write_file("immgw.conf", slice_of_string(texts[i]));
		configurations[i] = config_load(FUZZ_FILES "/immgw.conf", types, stderr);
		REQUIRE(configurations[i]);
	}
	state.loop = loop_create_simulated();
	REQUIRE(state.loop);
	/* The engine serves all inputs, since making one takes longer than most of them do. */
	state.media = media_gateway_create(state.loop, configurations[RIG_MN], CONGESTION_PERCENT, NULL);
	REQUIRE(state.media && count_open_sockets() == 1);
}

void rig_start(enum rig_profile profile, enum h248_encoding encoding)
{
	const struct config_section *section = config_first(configurations[profile], &controller_section_type);

	rig = (struct rig){ .answers_requests = true, .feeds_span = true };
	state.next_transaction = 1;
	state.unanswered_count = 0;
	state.settings = *container_of(section, struct controller_settings, section);
	state.settings.encoding = encoding;
	rig.controller = controller_create(state.media, &state.settings, NULL);
	REQUIRE(rig.controller);
	settle();
	for (unsigned ticks = 0; !engine_find_span(state.media->engine, 1)->in_service; ticks++) {
		REQUIRE(ticks < SPAN_RECOVERY_TICKS);
		rig_tick(1);
	}
	REQUIRE(controller_is_ready(rig.controller));
}

void rig_stop(void)
{
	const struct virtual_gateway *gateway = rig.controller->gateway;

	/* Whatever was done to the association, the gateway finds its controller again. */
	rig.answers_requests = true;
	for (unsigned second = 0; !registration_is_complete(&rig.controller->registration); second++) {
		REQUIRE(second < 600);
		rig_wait(1000);
	}
	h248_association_forget_replies(rig.controller->association);
	rig_transact(slice_of_string("C=*{W-S=*}"));
	rig_tick(1);
	REQUIRE(gateway->contexts.count == 0 && gateway->ephemerals.count == 0);
	REQUIRE(engine_status(state.media->engine).ports == 0 && count_open_sockets() == 1);

	/* Until now, a circuit in the null context may still have had a signal. */
	controller_destroy(rig.controller);
	feed_span();
	engine_step(state.media->engine);
	REQUIRE(state.media->terminations.count == 0 && engine_status(state.media->engine).transcoders == 0);
}
