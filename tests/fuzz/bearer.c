/*
 * Fuzzes all that a call's ports receive, through the running engine: RTP with its jitter buffer and decoders, RTCP,
 * telephone events, comfort noise, SRTP, the procedures of Nb and Iu, and T.38.
 *
 * The first octet picks the call. Each packet then follows an octet with its socket and the ticks that pass after it.
 * The seeds are what the gateway itself sends on such a call.
 */
#include "common/media/payload/up_codec.h"
#include "tests/fuzz/rig.h"
#include "tests/fuzz/up_crc.h"

#define MAX_LENGTH 4096
#define TICKS_MAX 100
#define SEED_TICKS 48
#define REPORT_TICKS 1500 /* within which RTCP is sent */
#define RTP_HEADER 12

#define SOCKET_BITS 2 /* the sockets of the first two terminations */

#define EVENTS "E=1{dd/std{KA,tl=[*]},dd/etd{KA,tl=[*]},g/cause}"
#define CIRCUIT "A=TDM_1/1{M{O{MO=SR}}}"
#define STREAM(kind, rest)                                                                                             \
	"A=${M{O{MO=SR,RV=ON},L{v=0\nc=IN IP4 $\nm=" kind " $ " rest "},"                                              \
	"R{v=0\nc=IN IP4 127.0.0.3\nm=" kind " 30000 " rest "}}"
#define RTP(formats) STREAM("audio", formats "a=rtpmap:101 telephone-event/8000\n") "," EVENTS "}"
#define PCMA RTP("RTP/AVP 8 0 9 13 101\n")
#define AMR RTP("RTP/AVP 96 101\na=rtpmap:96 AMR/8000\n")
#define AMR_WB RTP("RTP/AVP 96 101\na=rtpmap:96 AMR-WB/16000\na=fmtp:96 octet-align=1\n")
#define SRTP RTP("RTP/SAVP 8 101\na=crypto:1 AES_CM_128_HMAC_SHA1_32 inline:a2tra2tra2tra2tra2tra2tra2tra2tra2tra2tr\n")
#define T38 STREAM("image", "udptl t38\na=T38FaxUdpEC:t38UDPRedundancy\n") "}"
#define IU(mode, direction, codec)                                                                                     \
	"A=${M{O{MO=SR,bcp/BNCChar=IP/RTP,threegup/mode=" mode ",threegup/upversions=[1,2],threegup/delerrsdu=Yes,"    \
	"threegup/interface=RAN,threegup/initdir=" direction ",threegiptra/ipv4trans=$,threegiptra/UDport=$},"         \
	"L{v=0\na=codecconfig:" codec "\n}},E=1{gb/BNCChange,g/cause}}"

static const struct call {
	const char *commands;
	enum { SPEECH, FAX, FRAMED } kind; /* of the first termination */
} calls[] = {
	{ PCMA "," CIRCUIT, SPEECH },
	{ AMR "," CIRCUIT, SPEECH },
	{ AMR_WB "," PCMA, SPEECH },
	{ AMR "," AMR, SPEECH },
	{ SRTP "," CIRCUIT, SPEECH },
	{ T38 "," CIRCUIT, FAX },
	{ IU("Supp", "In", "0206959504") "," AMR, FRAMED },
	{ IU("Supp", "Out", "0206959504") "," CIRCUIT, FRAMED },
	{ IU("Supp", "In", "0206959504") "," IU("Supp", "Out", "0206959504"), FRAMED },
	{ IU("Supp", "In", "020A00") "," PCMA, FRAMED },
	{ IU("Trans", "In", "0101") "," CIRCUIT, FRAMED },
};

static void start_call(const struct call *call)
{
	struct writer actions = FUZZ_WRITER(MAX_LENGTH);

	rig_start(call->kind == FRAMED ? RIG_MC : RIG_MN, H248_COMPACT);
	writer_printf(&actions, "C=${%s}", call->commands);
	rig_transact(writer_written(&actions));
	REQUIRE(!rig.last_error);
	rig_tick(1);
}

static struct writer *seed;
static bool seed_takes_media;

static void add_to_seed(unsigned socket, struct slice packet)
{
	bool is_rtcp = socket % 2 == 0;

	if (socket == RIG_SPAN_SOCKET || !(is_rtcp || seed_takes_media) ||
	    seed->length + packet.length + 3 > seed->size)
		return;
	writer_u8(seed, (uint8_t)((is_rtcp ? 0 : 4) << SOCKET_BITS | (socket - 1)));
	fuzz_put_packet(seed, packet);
}

/* A frame from the RNC, to which the gateway replies. */
static void send_frame(const struct up_frame *frame)
{
	static uint16_t sequence;
	struct writer packet = FUZZ_WRITER(RTP_HEADER + UP_CONTROL_OCTETS_MAX);

	writer_u16(&packet, 0x8061);
	writer_u16(&packet, ++sequence);
	writer_u32(&packet, 320U * sequence);
	writer_u32(&packet, 1);
	up_encode(frame, &packet);
	add_to_seed(1, writer_written(&packet));
	rig_deliver(1, writer_written(&packet));
	rig_tick(1);
}

static void act_as_rnc(const struct call *call)
{
	struct up_frame frame = { .type = UP_PDU_CONTROL, .version = 2, .indicator_count = 6, .alignment_us = 500 };
	bool is_wide = strstr(call->commands, "020A00") != NULL;

	up_set_for_amr(&frame.initialisation, is_wide ? MEDIA_CODEC_AMR_WB : MEDIA_CODEC_AMR, is_wide ? 0x07 : 0x95);
	frame.initialisation.versions = UP_VERSION_BIT(2);
	for (frame.procedure = UP_INITIALISATION; frame.procedure <= UP_ERROR_EVENT; frame.procedure++, frame.number++)
		send_frame(&frame);
}

static void make_seed(uint8_t choice, const char *signal)
{
	const struct call *call = &calls[choice];
	struct writer out = FUZZ_WRITER(MAX_LENGTH), actions = FUZZ_WRITER(MAX_LENGTH);

	seed = &out;
	seed_takes_media = true;
	writer_u8(&out, choice);
	start_call(call);
	rig.on_packet = add_to_seed;
	if (call->kind == FRAMED)
		act_as_rnc(call);
	writer_printf(&actions, "C=1{MF=*{SG{%s}}}", signal);
	rig_transact(writer_written(&actions));
	rig_tick(SEED_TICKS);
	seed_takes_media = call->kind == FAX;
	rig_tick(REPORT_TICKS);
	rig_stop();
	fuzz_seed(writer_written(&out));
}

static void make_seeds(void)
{
	for (size_t choice = 0; choice < ARRAY_SIZE(calls); choice++) {
		make_seed((uint8_t)choice, "dg/d5");
		make_seed((uint8_t)choice, "bcg/bdt{DR=10}");
	}
}

static void deliver(const struct call *call, unsigned socket, struct slice packet)
{
	struct writer mended = FUZZ_WRITER(packet.length + 1);
	struct reader reader = reader_of(packet);

	if (call->kind != FRAMED || socket % 2 == 0 || packet.length < RTP_HEADER) {
		rig_deliver(socket, packet);
		return;
	}
	/* The marker bit, which Iu does not use, leaves the CRCs as they are. */
	writer_slice(&mended, reader_slice(&reader, RTP_HEADER));
	fuzz_mend_up_frame(&mended, reader_rest(&reader));
	rig_deliver(socket, packet.data[1] & 0x80 ? packet : writer_written(&mended));
}

static void run(struct slice input)
{
	struct reader reader = reader_of(input);
	const struct call *call = &calls[reader_u8(&reader) % ARRAY_SIZE(calls)];

	start_call(call);
	for (unsigned ticks = 0; reader_left(&reader) && ticks < TICKS_MAX;) {
		unsigned head = reader_u8(&reader), pause = head >> SOCKET_BITS & 15;

		deliver(call, 1 + head % BIT(SOCKET_BITS), fuzz_take_packet(&reader));
		rig_tick(pause);
		ticks += pause;
	}
	/* No packet ends a call. */
	REQUIRE(rig.controller->gateway->contexts.count == 1);
	rig_stop();
}

const struct fuzz_target fuzz_target = {
	.max_length = MAX_LENGTH, .set_up = rig_set_up, .make_seeds = make_seeds, .run = run
};
