/* Fuzzes BICC: the messages, the BAT ASE with its segments, and codec lists. */
#include "common/media/ipbcp.h"
#include "tests/fuzz/ss7.h"

static const char *const codec_names[] = { "AMR(0 2 4 7)", "AMR", "AMR-WB", "AMR-WB(0 1 2)", "PCMA", "PCMU" };
static struct cs_codec_list own_codecs;

static void set_up(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(codec_names); i++)
		REQUIRE(cs_codec_parse(&own_codecs.items[own_codecs.count++], slice_of_string(codec_names[i]), NULL) ==
			0);
}

static void seed(struct isup_message *message)
{
	struct ipbcp_message request = { .type = IPBCP_REQUEST, .payload_type = IPBCP_PAYLOAD_TYPE };
	struct writer tunnel = FUZZ_WRITER(IPBCP_MESSAGE_MAX);
	struct bat bat = {
		.present = true,
		.action = BAT_CONNECT_FORWARD,
		.characteristics = BAT_IP_RTP,
		.tunnelling = true,
		.bnc_id_length = BAT_BNC_ID_MAX,
		.address_length = BAT_ADDRESS_MAX,
		.selected = own_codecs.items[0],
		.codecs = own_codecs,
		.has_signal = true,
		.duration_ms = 100,
		.report_reason = BAT_ELEMENT_UNKNOWN,
	};

	if (message->type != ISUP_IAM && message->type != ISUP_APM)
		return;
	bat_write(&bat, message);
	fuzz_ss7_seed(message, ISUP_FORM_BICC);

	/* With a tunnel, the data needs two segments. */
	address_parse(&request.address, slice_of_string("[2001:db8::1]:5004"));
	ipbcp_encode(&tunnel, &request);
	bat_set_tunnel(&bat, writer_written(&tunnel));
	bat_write(&bat, message);
	fuzz_ss7_seed(message, ISUP_FORM_BICC);
}

static void make_seeds(void)
{
	fuzz_ss7_examples(seed);
}

static void check_codec(const struct cs_codec *codec)
{
	struct writer octets = FUZZ_WRITER(CS_CODEC_OCTETS_MAX);
	struct cs_codec again, common;
	struct media_format format;

	cs_codec_encode(&octets, codec);
	REQUIRE(!octets.failed && cs_codec_decode(&again, writer_written(&octets)) == 0);
	REQUIRE(cs_codec_equal(codec, &again) && cs_codec_text(codec).text[0]);
	for (size_t i = 0; i < own_codecs.count; i++) {
		if (cs_codec_intersect(&common, codec, &own_codecs.items[i]))
			REQUIRE(cs_codec_to_format(&format, &common) == 0 && cs_codec_matches_format(&common, &format));
	}
	if (cs_codec_to_format(&format, codec) == 0 && cs_codec_from_format(&again, &format) == 0)
		REQUIRE(cs_codec_matches_format(&again, &format));
}

/* What was read survives being written, sent as segments, and joined again. */
static void check_transport(const struct bat *bat)
{
	struct writer first = FUZZ_WRITER(ISUP_ENCODED_MAX), second = FUZZ_WRITER(ISUP_ENCODED_MAX);
	struct isup_message whole, joined, part;
	struct bat_objection objection;
	struct bat again;

	isup_message_init(&whole, ISUP_APM, 1);
	bat_write(bat, &whole);
	REQUIRE(isup_encode(&whole, ISUP_FORM_BICC, &first, NULL) == 0 && bat_split(&whole, 0, &joined));
	for (size_t place = 1; bat_split(&whole, place, &part); place++)
		REQUIRE(bat_is_incomplete(&joined) && bat_join(&joined, &part));
	bat_read(&again, &joined, &objection);
	REQUIRE(again.present && !objection.release_cause && !objection.report_reason);
	REQUIRE(again.action == bat->action && again.codecs.count == bat->codecs.count);
	REQUIRE_SAME(bat_tunnel(bat), bat_tunnel(&again));
	bat_write(&again, &whole);
	REQUIRE(isup_encode(&whole, ISUP_FORM_BICC, &second, NULL) == 0);
	REQUIRE_SAME(writer_written(&first), writer_written(&second));
}

static void run(struct slice input)
{
	struct isup_message message, joined;
	struct bat_objection objection;
	struct bat bat;

	if (isup_decode(&message, ISUP_FORM_BICC, input, NULL) < 0)
		return;
	fuzz_ss7_message(&message, ISUP_FORM_BICC);
	if (bat_split(&message, 0, &joined) && bat_is_incomplete(&joined))
		bat_join(&joined, &message);
	bat_read(&bat, &message, &objection);
	if (!bat.present)
		return;
	if (bat.selected.organisation)
		check_codec(&bat.selected);
	for (size_t i = 0; i < bat.codecs.count; i++)
		check_codec(&bat.codecs.items[i]);
	check_transport(&bat);
}

const struct fuzz_target fuzz_target = {
	.max_length = ISUP_ENCODED_MAX, .set_up = set_up, .make_seeds = make_seeds, .run = run
};
