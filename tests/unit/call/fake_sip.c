/* SIP sessions that keep the promises of session.h, and check that call control keeps its own. */
#include "mgcf/sip/endpoint.h"
#include "tests/unit/call/world.h"

#include <stdlib.h>

#define SESSIONS_MAX 256

struct sip_peer {
	struct config_section section;
	bool unreachable;
};

struct sip_session {
	const struct sip_session_handler *handler;
	void *owner;
	size_t index;
	bool incoming, answered, ending, media_requested, media_configured, preconditions_pending, fax_moving;
	enum sip_fax_media fax_media;
	struct timer next;
};

static struct sip_endpoint {
	struct loop *loop;
	const struct config *config;
	struct sip_endpoint_options options;
	struct sip_session *sessions[SESSIONS_MAX];
	size_t count;
} the_endpoint;

static const struct config_key no_keys[] = { { 0 } };
const struct config_section_type sip_section_type = { "sip", .size = sizeof(struct config_section), .keys = no_keys };
const struct config_section_type sip_peer_section_type = { "peer", .size = sizeof(struct sip_peer), .keys = no_keys,
							   .named = true };

static void finish(struct sip_session *session, const struct sip_end *end)
{
	session->ending = true;
	if (session->handler)
		session->handler->ended(session->owner, end);
	the_endpoint.sessions[session->index] = the_endpoint.sessions[--the_endpoint.count];
	the_endpoint.sessions[session->index]->index = session->index;
	timer_stop(&session->next);
	free(session);
}

static void request_media(struct sip_session *session)
{
	struct media_description description = {
		.formats = { { PICK(MEDIA_CODEC_PCMA, MEDIA_CODEC_AMR), .clock_rate = 8000 } }, .format_count = 1
	};
	bool remote_known = session->media_configured || (session->incoming && !one_in(8));

	if (session->media_requested)
		return;
	session->media_requested = true;
	session->handler->configure_media(session->owner, &description, remote_known ? &description : NULL);
}

static void take_next_step(struct timer *timer)
{
	struct sip_session *session = container_of(timer, struct sip_session, next);

	if (session->ending)
		finish(session, &(struct sip_end){ .origin = SIP_ENDED_BY_OWNER });
	else
		request_media(session);
}

static struct sip_session *create(bool incoming)
{
	struct sip_session *session = calloc(1, sizeof(*session));

	assert_non_null(session);
	assert_true(the_endpoint.count < SESSIONS_MAX);
	session->incoming = incoming;
	session->index = the_endpoint.count++;
	the_endpoint.sessions[session->index] = session;
	timer_init(&session->next, the_endpoint.loop, take_next_step);
	timer_start(&session->next, 0);
	return session;
}

static struct sip_peer *any_peer(void)
{
	return (struct sip_peer *)config_find(the_endpoint.config, &sip_peer_section_type, one_in(2) ? "a" : "b");
}

void fake_sip_place_call(void)
{
	static const char *const numbers[] = {
		"100", "200", "2001", "112", "9", "1F", "400", "400", "400", "500", "600"
	};
	struct sip_setup invite = { .peer = any_peer(),
				    .max_forwards = one_in(50) ? 1 : 70,
				    .clearmode = one_in(20),
				    .preconditions_pending = one_in(3) };
	struct sip_session *session = create(true);

	slice_copy(slice_of_string(numbers[pick(ARRAY_SIZE(numbers))]), invite.called.digits, SIP_DIGITS_MAX);
	session->preconditions_pending = invite.preconditions_pending;
	the_endpoint.options.incoming(the_endpoint.options.owner, session, &invite);
	assert_true(session->handler || session->ending);
}

/* For SIP-I: nothing, a message of any type, or rubbish. */
static struct slice any_isup(void)
{
	static const struct slice bodies[] = {
		{ (const uint8_t *)"\x06\x16\x14\x00", 4 },
		{ (const uint8_t *)"\x2c\x01\x00", 3 },
		{ (const uint8_t *)"\x09\x00", 2 },
		{ (const uint8_t *)"\x07\x16\x14\x00", 4 },
		{ (const uint8_t *)"\x0c\x02\x00\x02\x80\xa2", 6 },
		{ (const uint8_t *)"\x0d\x01\x00", 3 },
		{ (const uint8_t *)"\x0c\xff", 2 },
	};

	return one_in(4) ? bodies[pick(ARRAY_SIZE(bodies))] : slice_of(NULL, 0);
}

static void move_call_on(struct sip_session *session)
{
	const struct sip_session_handler *handler = session->handler;

	if (session->incoming && session->preconditions_pending) {
		session->preconditions_pending = false;
		handler->preconditions_met(session->owner);
	} else if (session->fax_moving) {
		session->fax_moving = false;
		handler->fax_moved(session->owner, session->fax_media, one_in(2));
	} else if (session->answered) {
		handler->held(session->owner, one_in(2));
	} else if (!session->incoming && one_in(2)) {
		handler->progress(session->owner, &(struct sip_progress){ 180 + pick(4), one_in(3), any_isup() });
	} else if (!session->incoming) {
		session->answered = true;
		handler->answered(session->owner, &(struct sip_answer){ .isup = any_isup() });
	}
}

static void hang_up(struct sip_session *session)
{
	unsigned status = session->incoming || session->answered ? 0 : PICK(404, 408, 486, 503, 503, 603);

	finish(session, &(struct sip_end){ .status = status,
					   .cause = one_in(4) ? pick(200) : 0,
					   .isup = any_isup(),
					   .origin = SIP_ENDED_BY_PEER });
}

void fake_sip_act(void)
{
	struct sip_session *session = the_endpoint.count ? the_endpoint.sessions[pick(the_endpoint.count)] : NULL;

	if (one_in(50))
		any_peer()->unreachable = one_in(5);
	if (!session || session->ending)
		return;
	if (one_in(session->answered ? 3 : 10))
		hang_up(session);
	else if (one_in(10))
		request_media(session);
	else if (one_in(20))
		session->handler->digit(session->owner, '5', 100);
	else if (one_in(20))
		session->handler->isup(session->owner, any_isup());
	else if (session->media_configured && !session->media_requested)
		move_call_on(session);
}

void fake_sip_hang_up_all(void)
{
	while (the_endpoint.count)
		hang_up(the_endpoint.sessions[0]);
}

struct sip_endpoint *sip_endpoint_create(struct loop *loop, const struct config *config, struct control *control,
					 const struct sip_endpoint_options *options, struct fault *fault)
{
	(void)control, (void)fault;
	the_endpoint = (struct sip_endpoint){ .loop = loop, .config = config, .options = *options };
	return &the_endpoint;
}

void sip_endpoint_destroy(struct sip_endpoint *endpoint)
{
	assert_true(!endpoint || !endpoint->count);
}

size_t sip_endpoint_session_count(const struct sip_endpoint *endpoint)
{
	return endpoint->count;
}

struct sip_peer *sip_endpoint_peer(struct sip_endpoint *endpoint, const struct config_section *section)
{
	(void)endpoint;
	return container_of(section, struct sip_peer, section);
}

const struct config_section *sip_peer_section(const struct sip_peer *peer)
{
	return &peer->section;
}

void sip_peer_limits(const struct config_section *section, unsigned *calls, unsigned *rate)
{
	(void)section;
	*calls = *rate = 0;
}

bool sip_peer_is_reachable(const struct sip_peer *peer)
{
	return !peer->unreachable;
}

/* Peer b has every option, and peer a none. */
bool sip_peer_carries_isup(const struct sip_peer *peer)
{
	return *peer->section.name == 'b';
}

bool sip_peer_takes_info_digits(const struct sip_peer *peer)
{
	return sip_peer_carries_isup(peer);
}

bool sip_peer_allows_format(const struct sip_peer *peer, const struct media_format *format)
{
	return sip_peer_carries_isup(peer) || format->codec == MEDIA_CODEC_PCMA;
}

void sip_peer_apply_dial_plan(const struct sip_peer *peer, struct sip_number *number)
{
	(void)peer, (void)number;
}

void sip_session_adopt(struct sip_session *session, const struct sip_session_handler *handler, void *owner)
{
	session->handler = handler;
	session->owner = owner;
}

struct sip_session *sip_session_place(const struct sip_setup *setup, const struct sip_session_handler *handler,
				      void *owner)
{
	struct sip_session *session = one_in(200) ? NULL : create(false);

	assert_true(*setup->called.digits);
	if (session)
		sip_session_adopt(session, handler, owner);
	return session;
}

void sip_endpoint_report_refusals(struct sip_endpoint *endpoint, sip_refusal_handler *refused)
{
	(void)endpoint;
	(void)refused;
}

const char *sip_session_charging_id(const struct sip_session *session)
{
	return sip_session_call_id(session);
}

bool sip_session_is_ending(const struct sip_session *session)
{
	return session->ending;
}

const char *sip_session_call_id(const struct sip_session *session)
{
	return session->incoming ? "in" : "out";
}

void sip_session_media_ready(struct sip_session *session, const struct media_description *local)
{
	assert_non_null(local);
	assert_true(session->media_requested && !session->ending);
	session->media_requested = false;
	session->media_configured = true;
}

void sip_session_media_failed(struct sip_session *session)
{
	assert_true(session->media_requested && !session->ending);
	session->media_requested = false;
	if (!session->media_configured)
		sip_session_end(session, &(struct sip_end){ .status = 503, .cause = 47 });
}

void sip_session_media_moved(struct sip_session *session, const struct media_description *local)
{
	assert_non_null(local);
	assert_true(session->incoming && !session->answered && !session->media_requested);
}

void sip_session_prefer_format(struct sip_session *session, const struct media_format *format)
{
	assert_true(session->handler && format->clock_rate);
}

void sip_session_progress(struct sip_session *session, const struct sip_progress *progress)
{
	assert_true(session->incoming && !session->answered);
	assert_in_range(progress->status, 180, 183);
}

void sip_session_answer(struct sip_session *session, const struct sip_answer *answer)
{
	(void)answer;
	assert_true(session->incoming && !session->answered && fake_gateway_is_connected(session->owner));
	session->answered = true;
}

void sip_session_preconditions_met(struct sip_session *session)
{
	assert_false(session->incoming);
}

int sip_session_send_digit(struct sip_session *session, char digit, unsigned duration_ms)
{
	(void)digit, (void)duration_ms;
	return session->answered ? 0 : -1;
}

void sip_session_send_isup(struct sip_session *session, struct slice message)
{
	assert_true(session->handler && message.length);
}

void sip_session_hold(struct sip_session *session, bool hold)
{
	(void)hold;
	assert_true(session->answered);
}

void sip_session_move_to_fax(struct sip_session *session, enum sip_fax_media media)
{
	assert_true(session->answered && !session->fax_moving);
	session->fax_moving = true;
	session->fax_media = media;
}

void sip_session_end(struct sip_session *session, const struct sip_end *end)
{
	assert_in_range(end->status, 400, 699);
	session->ending = true;
	timer_start(&session->next, 0);
}
