/* Fuzzes what we read of a SIP message after sofia-sip has parsed it: numbers, identities, diversions and bodies. */
#include "mgcf/sip/message.h"
#include "mgcf/sip/raw.h"
#include "tests/fuzz/fuzz.h"

#include <sofia-sip/msg.h>

#define MAX_LENGTH 4096

static const struct sip_peer_settings peers[] = {
	{ .trusted = true, .sip_i = true, .international_prefix = "00", .national_prefix = "0" },
	{ .trusted = true, .diversion_header = SIP_DIVERSION, .uri_scheme = SIP_URI_TEL },
	{ .dial_plan = SIP_NUMBER_NATIONAL },
};

/* A request with all that we would pass on of `setup`. Returns false if it outgrows the buffers. */
static bool write_request(struct writer *out, const char *method, const struct sip_setup *setup,
			  const struct sip_body *body, const struct sip_peer_settings *peer)
{
	const struct sip_uri_style style = { peer->uri_scheme, "ims.example", "+44" };
	struct writer payload = FUZZ_WRITER(2 * MAX_LENGTH);
	struct sip_draft draft;

	sip_draft_init(&draft, peer);
	sip_identity_write(&draft, &setup->caller, NULL, &style);
	sip_diversions_write(&draft, setup, &style);
	sip_body_write(body, &draft.headers, &payload);
	writer_printf(out, "%s ", method);
	sip_called_write(out, setup, &style);
	writer_printf(out, " SIP/2.0\r\nCSeq: 1 %s\r\nFrom: ", method);
	sip_from_write(out, setup, &style);
	writer_printf(out, "\r\nContent-Length: %zu\r\n", payload.length);
	writer_slice(out, writer_written(&draft.headers));
	writer_string(out, "\r\n");
	writer_slice(out, writer_written(&payload));
	return !draft.headers.failed && !payload.failed && !out->failed;
}

static void make_seeds(void)
{
	const struct sip_identity party = { { "441134960001", SIP_NUMBER_GLOBAL }, false };
	struct sip_setup setup = {
		.called = { "2079460000#", SIP_NUMBER_NATIONAL, "ims.example" },
		.routing_number = { "D42" },
		.portability_checked = true,
		.caller = party,
		.diversions = { { party, SIP_DIVERSION_BUSY }, { { party.number, true }, SIP_DIVERSION_NO_REPLY } },
		.diversion_count = 2,
		.diversion_total = 4,
	};

	for (unsigned i = 0; i < 4 * ARRAY_SIZE(peers); i++) {
		uint8_t buffer[MAX_LENGTH];
		struct writer writer = writer_of(buffer, sizeof(buffer));
		struct sip_body body = { 0 };

		body.parts[i % 2 ? SIP_PART_DTMF_RELAY : SIP_PART_SDP] = slice_of_string("x=1\r\n");
		body.parts[SIP_PART_ISUP] = slice_of("\x09", i / 2 % 2);
		setup.emergency_urn = i == 2 ? "urn:service:sos.police" : NULL;
		REQUIRE(write_request(&writer, i % 2 ? "INFO" : "INVITE", &setup, &body, &peers[i / 4]));
		fuzz_seed(writer_written(&writer));
	}
	fuzz_words(
		"\r\nReason:Q.850;cause=16 \r\nRequire:100rel,precondition \r\nPrivacy:header ;cpc=payphone %00 %23 "
		"\r\nContent-Encoding:gzip \r\nContent-Disposition:render;handling=optional "
		"multipart/mixed;boundary=\"b\" "
		"application/pidf+xml ?Reason=SIP%3Bcause%3D302 ?Privacy=history ;mp=1 ;rc=1 ;counter=9 ;privacy=full");
}

struct request {
	msg_t *parsed;
	struct sip_setup setup;
	struct sip_body body;
};

/* Returns whether it is one that we would accept. Destroy `parsed` in any case. */
static bool read_request(struct request *request, struct slice bytes, const struct sip_peer_settings *peer)
{
	msg_t *parsed = msg_make(sip_default_mclass(), 0, bytes.data, (ssize_t)bytes.length);
	const sip_t *message = parsed ? sip_object(parsed) : NULL;
	struct sip_setup *setup = &request->setup;
	struct fault fault;

	*request = (struct request){ .parsed = parsed };
	if (!message || !message->sip_request || !message->sip_cseq || !message->sip_from)
		return false;
	setup->category = sip_identity_read(&setup->caller, msg_home(parsed), message, peer);
	sip_number_read(&setup->from, message->sip_from->a_url, peer, NULL);
	sip_diversions_read(setup, msg_home(parsed), message, peer);
	REQUIRE(setup->diversion_count <= MIN(setup->diversion_total, SIP_DIVERSIONS_MAX));
	REQUIRE(peer->trusted || !*setup->caller.number.digits);
	REQUIRE(sip_read_cause(message) <= INT8_MAX);
	sip_offers_extension(message, "100rel");
	if (sip_called_read(setup, msg_home(parsed), message->sip_request->rq_url, peer, &fault) < 0 ||
	    sip_check_extensions(message, peer, &fault) < 0 ||
	    sip_body_read(&request->body, message, peer, &fault) < 0) {
		REQUIRE(fault.code >= STATUS_BAD_REQUEST && fault.code < STATUS_SERVER_ERROR);
		return false;
	}
	return true;
}

/* What we pass on is well formed, whatever we were given, and its numbers and body arrive as they are. */
static void check_passing_on(const struct request *request, const struct sip_peer_settings *peer)
{
	struct sip_peer_settings far_end = { .trusted = true, .sip_i = true };
	bool is_info = sip_object(request->parsed)->sip_cseq->cs_method == sip_method_info;
	struct writer writer = FUZZ_WRITER(SIP_MESSAGE_MAX);
	struct request again;

	if (!write_request(&writer, is_info ? "INFO" : "INVITE", &request->setup, &request->body, peer))
		return;
	if (!read_request(&again, writer_written(&writer), &far_end) || sip_object(again.parsed)->sip_error)
		REQUIRE_SAME(writer_written(&writer), slice_of_string("a request that can be read"));
	REQUIRE_SAME(slice_of_string(request->setup.called.digits), slice_of_string(again.setup.called.digits));
	REQUIRE_SAME(slice_of_string(request->setup.caller.number.digits),
		     slice_of_string(again.setup.caller.number.digits));
	for (size_t part = 0; part < SIP_PART_COUNT; part++)
		REQUIRE_SAME(request->body.parts[part], again.body.parts[part]);
	msg_destroy(again.parsed);
}

static void run(struct slice input)
{
	const struct sip_peer_settings *peer = &peers[input.length % ARRAY_SIZE(peers)];
	struct request request;

	REQUIRE(fuzz_is_within(sip_raw_header(input, "From", "f"), input));
	if (read_request(&request, input, peer))
		check_passing_on(&request, peer);
	msg_destroy(request.parsed);
}

const struct fuzz_target fuzz_target = { .max_length = MAX_LENGTH, .make_seeds = make_seeds, .run = run };
