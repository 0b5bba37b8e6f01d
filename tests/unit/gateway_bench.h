/* A pool of one gateway, which a test plays in compact text, and calls that write down what they are told. */
#pragma once

#include "common/base/log.h"
#include "mgcf/gateway/internal.h"
#include "mgcf/gateway/nb.h"
#include "tests/unit/h248_wire.h"

#include <errno.h>
#include <unistd.h>

#define RESERVED_IMS "C=1{A=rtp/1{M{L{v=0\nc=IN IP4 192.0.2.9\nm=audio 4000 RTP/AVP 96 101\n}}}}"

static const struct media_description amr = {
	.formats = { { MEDIA_CODEC_AMR, 96, 8000, .amr = { .octet_align = true } },
		     { MEDIA_CODEC_TELEPHONE_EVENT, 101, 8000, .amr = { 0 } } },
	.format_count = 2,
};

static struct config *config;
static struct control *control;
static struct gateway_pool *pool;
static struct gateway *gateway;
static uint32_t notify_id;

/* What the calls have been told since it was last checked, and the latest local description. */
static char heard_text[1024];
static struct writer heard;
static struct media_description reserved;

static inline void completed(void *owner, enum gateway_procedure procedure, const struct media_description *local)
{
	(void)owner, (void)procedure;
	writer_string(&heard, "completed;");
	if (local)
		reserved = *local;
}

static inline void failed(void *owner, enum gateway_procedure procedure, enum gateway_failure failure,
			  const struct fault *fault)
{
	static const char *const names[] = { "resources", "media", "circuit", "unreachable", "other" };

	(void)owner, (void)procedure;
	writer_printf(&heard, "failed %s %d;", names[failure], fault->code);
}

static inline void signal_completed(void *owner, enum gateway_side side)
{
	(void)owner;
	writer_printf(&heard, "signal ended on %s;", side == GATEWAY_SIDE_IMS ? "IMS" : "TDM");
}

static inline void continuity_check_verify(void *owner, bool passed)
{
	(void)owner;
	writer_printf(&heard, "continuity %d;", passed);
}

static inline void digit(void *owner, enum gateway_side side, char key, unsigned duration_ms)
{
	(void)owner, (void)side;
	writer_printf(&heard, "digit %c %u;", key, duration_ms);
}

static inline void data_tone(void *owner, enum gateway_data_tone tone)
{
	(void)owner;
	writer_printf(&heard, "%s;", tone == GATEWAY_TONE_FAX_PREAMBLE ? "fax" : "tone");
}

static inline void media_inactive(void *owner)
{
	(void)owner;
	writer_string(&heard, "inactive;");
}

static inline void bearer_failed(void *owner, enum gateway_side side, const char *reason)
{
	(void)owner, (void)side;
	writer_printf(&heard, "%s;", reason);
}

static inline void lost(void *owner, const char *reason)
{
	(void)owner, (void)reason;
	writer_string(&heard, "lost;");
}

static inline void tunnel_information_up(void *owner, struct slice data)
{
	(void)owner;
	writer_printf(&heard, "tunnel %.*s;", SLICE_ARGS(data));
}

static inline void bearer_established(void *owner)
{
	(void)owner;
	writer_string(&heard, "established;");
}

static inline void bearer_modification_support(void *owner)
{
	(void)owner;
	writer_string(&heard, "modifiable;");
}

static inline void bearer_modified(void *owner, bool succeeded)
{
	(void)owner;
	writer_printf(&heard, "modified %d;", succeeded);
}

static inline void service_changed(void *owner, struct gateway *changed)
{
	(void)owner, (void)changed;
}

static inline void expect_heard(const char *text)
{
	loop_advance(wire.loop, 0);
	assert_string_equal(writer_text(&heard), text);
	heard = writer_of(heard_text, sizeof(heard_text));
}

/* The next request must hold `part`, and is answered with `actions`. */
static inline void exchange(const char *part, const char *actions)
{
	receive("P=%u{%s}", expect_sent(part), actions);
}

static inline void request(const char *actions, const char *part_of_reply)
{
	receive("T=%u{%s}", ++notify_id, actions);
	expect_sent(part_of_reply);
}

static inline void notify(const char *termination, uint32_t request_id, const char *event)
{
	receive("T=%u{C=1{N=%s{OE=%u{%s}}}}", ++notify_id, termination, request_id, event);
	expect_sent("P=");
	assert_it_lacks("ER=");
}

static inline struct gateway_context *new_context(bool emergency)
{
	static const struct gateway_context_handler handler = {
		.completed = completed,
		.failed = failed,
		.signal_completed = signal_completed,
		.continuity_check_verify = continuity_check_verify,
		.digit = digit,
		.data_tone = data_tone,
		.media_inactive = media_inactive,
		.bearer_failed = bearer_failed,
		.lost = lost,
		.tunnel_information_up = tunnel_information_up,
		.bearer_established = bearer_established,
		.bearer_modification_support = bearer_modification_support,
		.bearer_modified = bearer_modified,
	};
	struct gateway_context_options options = { GATEWAY_SIDE_IMS, emergency, "call" };

	return gateway_context_create(gateway, &options, &handler, NULL);
}

static inline void load_config(const char *keys)
{
	static const struct config_section_type *const types[] = { &gateway_pool_section, &gateway_section, NULL };
	char path[] = "/tmp/imsgw-gateway-XXXXXX";
	int fd = mkstemp(path), pid = getpid();

	dprintf(fd, "[h248]\ntransport = udp\nlisten = 127.254.%d.%d:2944\nack_delay = 0\nheartbeat = 1min\n",
		pid / 250 % 250, 1 + pid % 250);
	dprintf(fd, "[gateway foreign]\naddress = 127.254.%d.%d:2946\n", pid / 250 % 250, 1 + pid % 250);
	dprintf(fd, "%s\n", keys);
	close(fd);
	config = config_load(path, types, stderr);
	unlink(path);
	assert_non_null(config);
}

/* The gateway, with these keys in its section, has registered and has been audited. */
static inline void start_gateway(const char *keys, const char *packages)
{
	static const struct gateway_pool_handler handler = { .service_changed = service_changed };
	struct loop *loop = loop_create_simulated();

	log_set_level(LOG_LEVEL_ERROR);
	load_config(keys);
	control = control_create(loop, NULL, NULL);
	pool = gateway_pool_create(loop, config, control, &handler, NULL, NULL);
	gateway = gateway_find(pool, "foreign");
	gateway_add_termination(gateway, "TDM_1/1", NULL);
	gateway_add_termination(gateway, "TDM_1/2", NULL);
	heard = writer_of(heard_text, sizeof(heard_text));
	wire_attach(loop, gateway->association);
	request("C=-{SC=ROOT{SV{MT=RS,RE=\"901\",V=2}}}", "V=2");
	receive("P=%u{C=-{AV=ROOT{PG{%s}}}}", expect_sent("AT{PG}"), packages);
	exchange("chp/mgcon", "C=-{MF=ROOT}");
	exchange("C=-{AV=TDM_1/*", "C=-{AV=TDM_1/*{M{TS{SI=IV}}}}");
	expect_nothing_sent();
}

static inline int tear_down(void **state)
{
	(void)state;
	gateway_pool_destroy(pool);
	control_destroy(control);
	config_destroy(config);
	loop_destroy(wire.loop);
	return 0;
}

static inline void assert_no_context_is_left(void)
{
	expect_nothing_sent();
	assert_int_equal(gateway->context_count, 0);
}
