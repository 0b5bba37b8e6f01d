/*
 * The whole media engine on an injected clock and a network in memory, with phones and circuits to talk through it.
 *
 *	rig_start("");
 *	struct party *phone = rig_phone(AMR "|" EVENTS), *circuit = rig_circuit(1, 5);
 *	rig_connect(phone, circuit);
 *	party_say(phone, clip_speech(8000, 0, 2000));
 *	rig_run(2200);
 *	assert_true(clip_match(clip_speech(8000, 0, 2000), party_heard(circuit)) > MATCH);
 *
 * Everything is seeded, so a test runs the same way every time. There is one rig at a time, and RIG_TEST ends it.
 */
#pragma once

#include "immgw/bearer/config.h"
#include "immgw/bearer/rtp_stream.h"
#include "immgw/dsp/sound.h"
#include "immgw/dsp/speech.h"
#include "immgw/engine/engine.h"
#include "tests/unit/listening.h"

#define RIG_TEST(name) cmocka_unit_test_teardown(name, rig_teardown)

/* A phone's description is these, or lines of SDP, joined by "|". It sends the first format. */
#define PCMA "8 PCMA/8000"
#define PCMU "0 PCMU/8000"
#define G722 "9 G722/8000"
#define AMR "96 AMR/8000"
#define AMR_WB "97 AMR-WB/16000"
#define CLEARMODE "98 CLEARMODE/8000"
#define NOISE "13 CN/8000"
#define EVENTS "101 telephone-event/8000"
#define WIDE_EVENTS "102 telephone-event/16000"

#define DATAGRAM_MAX 2000

struct datagram {
	unsigned time_ms; /* of its arrival */
	struct address source;
	size_t length;
	_Alignas(uint32_t) uint8_t data[DATAGRAM_MAX];
};

/* What the network does to the packets that a phone or a line sends. */
struct impairment {
	unsigned loss_percent, duplicate_percent;
	unsigned delay_ms;
	unsigned jitter_ms; /* each packet is held for a random time up to this, which also reorders them */
	int drift_ppm;	    /* the sender's clock runs fast by so much */
};

/* A socket of the test's own. */
struct station {
	struct address address;
	struct impairment impairment;
	uint64_t seed;
	int64_t clock_us; /* the sender's time that is yet to be acted on */
	void (*tick)(struct station *station);
	void (*received)(struct station *station, const struct datagram *datagram);
};

/* A termination, and whoever is at its far end. */
struct party {
	struct engine_termination *termination;
	uint64_t id;
	struct engine_settings settings; /* change them, and call party_configure() */
	unsigned rate;
	struct clip tape; /* what it has to say; it is silent after that */
	size_t said;
	struct clip heard;
	struct phone *phone;
	struct circuit *circuit;
};

/* A packet that a phone received. */
struct received {
	unsigned time_ms;
	struct rtp_packet rtp;
	struct slice bytes; /* as they came */
};

struct phone {
	struct party party;
	struct station media, control;
	struct media_description description;

	/* A test may change these at any time. */
	bool is_mute; /* it sends no audio, though its timestamps go on */
	bool talks_over_events;
	uint32_t ssrc, timestamp;
	uint16_t sequence;
	uint8_t mode, cmr;
	unsigned repeated_frames; /* AMR redundancy */
	unsigned inbound_loss_percent;
	void *context; /* freed with the phone */
	struct protection sending, receiving;
	void (*tamper)(struct phone *phone, struct writer *packet);	 /* changes or empties each packet */
	void (*on_datagram)(struct phone *phone, struct slice datagram); /* takes them in place of the RTP reader */

	struct received *packets, *reports; /* a report is the `payload` of its entry */
	size_t packet_count, report_count;

	/* phone.c's own */
	struct media_format format;
	struct speech_encoder *encoder;
	unsigned ticks;
	struct amr_frame history[AMR_PAYLOAD_FRAMES_MAX];
	struct press *presses;
	size_t press_count, press_index;
	unsigned press_ms;
	uint32_t press_timestamp;
};

struct circuit {
	struct party party;
	struct line *line;
	unsigned timeslot;
	struct slice octets; /* to send as they are, in place of the tape */
	uint8_t *heard_octets;
	size_t heard_count;

	/* Called for each 5 ms that the circuit sends, with the last 5 ms that it heard. It may change `samples`. */
	void (*process)(struct circuit *circuit, const int16_t *heard, int16_t *samples, size_t count);
	void *context;
};

/* The far end of a span. It sends from the start. */
struct line {
	struct station station;
	const struct span_config *config;
	struct circuit *circuits[G704_TIMESLOTS];

	/* A test may change these at any time. */
	bool is_stopped;
	struct pseudowire_packet sent; /* its flags and sequence number */
	bool sends_remote_alarm, sends_all_ones;

	struct pseudowire_packet last; /* the flags of the gateway's newest packet */
	struct g704_deframer deframer;

	/* line.c's own */
	struct g704_framer framer;
	uint8_t out[2 * DATAGRAM_MAX], in[2 * DATAGRAM_MAX];
	size_t out_length, in_length;
};

struct rig {
	struct engine *engine;
	struct sound_library *sounds;
	unsigned now_ms;
	struct engine_event *events;
	size_t event_count;
};

extern struct rig rig;

/* rig.c */

/*
 * `config` continues an [rtp] section that has an IPv4 and an IPv6 address. Unless it has spans of its own, there are
 * two E1 spans, each on its own worker: 1 in A-law and 2 in mu-law, with timeslots 1 to 8.
 */
void rig_start(const char *config);
void rig_stop(void);
int rig_teardown(void **state);
void rig_run(unsigned milliseconds);

#define SPAN(number, keys)                                                                                             \
	"[span " #number "]\nlocal = 127.0.0.2:400" #number "\nremote = 127.0.0.3:500" #number "\n" keys "\n"

/* Puts parties in a new context. */
#define rig_connect(...) rig_connect_all((struct party *[]){ __VA_ARGS__, NULL })
struct engine_context *rig_connect_all(struct party *const *parties);

/* The events of one type for a party, or with NULL for spans: their count, and the nth of them. */
size_t rig_count_events(const struct party *party, enum engine_event_type type);
const struct engine_event *rig_event(const struct party *party, enum engine_event_type type, size_t n);

/* How much a counter has grown since the rig started. */
uint64_t rig_counter(const char *name);

void party_configure(struct party *party);
void party_set_mode(struct party *party, enum engine_mode mode);
void party_remove(struct party *party); /* destroys its termination */

/* Adds to its tape, or begins a new one if that has run out. The clip must have the party's rate. */
void party_say(struct party *party, struct clip clip);

/* All that it received since party_forget(). It is borrowed until the rig next runs. */
struct clip party_heard(struct party *party);
void party_forget(struct party *party);

/* Says the `n`th piece of speech. The other scores how well a listener heard that piece from that talker. */
void party_speak(struct party *party, unsigned n, unsigned milliseconds);
double party_match(struct party *listener, const struct party *talker, unsigned n, unsigned milliseconds);

/* Both talk at once for a second, and each must hear the other. */
void assert_conversation(struct party *one, struct party *other);

/* Between two that have AMR: whether the listener gets the talker's very bits, or those of the one transcoder. */
void assert_reframed(struct party *talker, struct party *listener, bool is_reframed);

/* A phone got a packet for every 20 ms since party_forget(). */
void assert_unbroken(const struct party *party);

/* For phone.c and line.c. */
void rig_add_party(struct party *party);
void party_take(struct party *party, int16_t *samples, size_t count);

/* network.c */

extern struct packet_driver network_driver;
struct address network_address(const char *text);
void network_add(struct station *station);
void network_send(struct station *from, const struct address *to, struct slice data);
void network_tick(void);
void network_reset(void);
size_t network_open_sockets(void);

/* phone.c */

/* Both are send-receive, with the same description at both ends. */
struct party *rig_phone(const char *description);
struct party *rig_phone_at(const char *host, const char *description);

/* Describes a stream at an address, for a test that changes a party's settings. */
struct media_description rig_describe(const struct address *address, const char *description);

/* From now on it sends this payload type of its description. */
void phone_use(struct phone *phone, unsigned payload_type, bool dtx);

/* Queues telephone events, which take the place of its audio. Times are multiples of 20 ms. */
void phone_press(struct phone *phone, const char *keys, unsigned on_ms, unsigned off_ms);

/* Sends any payload, with the phone's SSRC and its next sequence number. */
void phone_send(struct phone *phone, unsigned payload_type, uint32_t timestamp, struct slice payload);

/* Sends any bytes to the termination's RTP port. */
void phone_send_raw(struct phone *phone, struct slice bytes);

/* The keys of the telephone events that it received, one for each timestamp. Returns `keys`. */
const char *phone_keys(const struct phone *phone, char *keys, size_t size);

/* The payload of a packet that it received, which must be AMR. */
struct amr_payload phone_amr(const struct phone *phone, size_t packet);

/* Adds a payload's frames to `sound` from the sample at `start` on. It conceals any gap, and skips what is past. */
void decode_amr_at(struct clip *sound, struct speech_decoder *decoder, enum media_codec codec, size_t start,
		   const struct amr_payload *payload);

/* For rig.c and mobile.c. */
void phone_take(struct phone *phone, const struct datagram *datagram);
void phone_decode(struct phone *phone);
void phone_forget(struct phone *phone);
void phone_destroy(struct phone *phone);

/* line.c */

struct party *rig_circuit(unsigned span, unsigned timeslot);
struct line *rig_line(unsigned span);
void line_create(const struct span_config *config);
void lines_destroy(void);
