/* The far end of each span, and the circuits on it. */
#include "immgw/dsp/g711.h"
#include "tests/unit/rig/rig.h"

#define LINES_MAX 8

static struct line *lines[LINES_MAX];
static size_t line_count;

static void speak(struct circuit *circuit, uint8_t *octets)
{
	static const int16_t silence[G704_BLOCK_FRAMES];
	const struct clip *heard = &circuit->party.heard;
	int16_t samples[G704_BLOCK_FRAMES];

	party_take(&circuit->party, samples, G704_BLOCK_FRAMES);
	if (circuit->process)
		circuit->process(circuit, heard->count ? &heard->samples[heard->count - G704_BLOCK_FRAMES] : silence,
				 samples, G704_BLOCK_FRAMES);
	g711_compress(circuit->line->config->law, samples, G704_BLOCK_FRAMES, octets);

	for (size_t i = 0; i < G704_BLOCK_FRAMES && circuit->octets.length; i++, circuit->octets.length--)
		octets[i] = *circuit->octets.data++;
}

static void hear(struct circuit *circuit, const struct g704_block *block)
{
	int16_t samples[G704_BLOCK_FRAMES];
	size_t needed = circuit->heard_count + G704_BLOCK_FRAMES;

	if (!circuit->heard_octets || malloc_usable_size(circuit->heard_octets) < needed)
		circuit->heard_octets = realloc(circuit->heard_octets, 2 * needed);
	if (!circuit->heard_octets)
		abort();
	for (size_t i = 0; i < G704_BLOCK_FRAMES; i++)
		circuit->heard_octets[circuit->heard_count++] = block->frames[i][circuit->timeslot];
	g711_expand(circuit->line->config->law, &circuit->heard_octets[needed - G704_BLOCK_FRAMES], G704_BLOCK_FRAMES,
		    samples);
	clip_append(&circuit->party.heard, samples, G704_BLOCK_FRAMES);
}

static void write_block(struct line *line, const struct g704_block *block, struct writer *writer)
{
	if (line->config->carrier == PSEUDOWIRE_SATOP) {
		g704_frame(&line->framer, block, line->sends_remote_alarm, writer);
		return;
	}
	for (size_t i = 0; i < G704_BLOCK_FRAMES; i++)
		for (uint32_t left = line->config->timeslots; left; left &= left - 1)
			writer_u8(writer, block->frames[i][__builtin_ctz(left)]);
}

static void send_packets(struct line *line)
{
	const struct span_config *config = line->config;

	for (; line->out_length >= config->packet_octets; line->sent.sequence++) {
		uint8_t datagram[DATAGRAM_MAX];
		struct writer writer = writer_of(datagram, sizeof(datagram));

		if (line->sends_all_ones)
			memset(line->out, 0xff, config->packet_octets);
		line->sent.payload = slice_of(line->out, config->packet_octets);
		pseudowire_encode(config->carrier, &line->sent, &writer);
		if (!line->is_stopped)
			network_send(&line->station, &config->local, writer_written(&writer));
		line->out_length -= config->packet_octets;
		memmove(line->out, &line->out[config->packet_octets], line->out_length);
	}
}

static void tick(struct station *station)
{
	struct line *line = container_of(station, struct line, station);
	struct writer writer = writer_of(&line->out[line->out_length], sizeof(line->out) - line->out_length);
	struct g704_block block;

	memset(&block, codec_idle_octet(line->config->law), sizeof(block));
	for (unsigned timeslot = 1; timeslot < G704_TIMESLOTS; timeslot++) {
		uint8_t octets[G704_BLOCK_FRAMES];

		if (!line->circuits[timeslot])
			continue;
		speak(line->circuits[timeslot], octets);
		for (size_t i = 0; i < G704_BLOCK_FRAMES; i++)
			block.frames[i][timeslot] = octets[i];
	}
	write_block(line, &block, &writer);
	line->out_length += writer.length;
	send_packets(line);
}

static void read_block(struct line *line, struct slice octets)
{
	struct reader reader = reader_of(octets);
	struct g704_block block;

	memset(&block, codec_idle_octet(line->config->law), sizeof(block));
	if (line->config->carrier == PSEUDOWIRE_SATOP)
		g704_deframe(&line->deframer, octets, 0, &block);
	else
		for (size_t i = 0; i < G704_BLOCK_FRAMES; i++)
			for (uint32_t left = line->config->timeslots; left; left &= left - 1)
				block.frames[i][__builtin_ctz(left)] = reader_u8(&reader);
	for (unsigned timeslot = 1; timeslot < G704_TIMESLOTS; timeslot++)
		if (line->circuits[timeslot])
			hear(line->circuits[timeslot], &block);
}

static void received(struct station *station, const struct datagram *datagram)
{
	struct line *line = container_of(station, struct line, station);
	const struct span_config *config = line->config;
	size_t block_octets = span_config_tick_octets(config);

	assert_int_equal(pseudowire_decode(config->carrier, slice_of(datagram->data, datagram->length),
					   config->packet_octets, &line->last),
			 0);
	memcpy(&line->in[line->in_length], line->last.payload.data, config->packet_octets);
	line->in_length += config->packet_octets;
	while (line->in_length >= block_octets) {
		read_block(line, slice_of(line->in, block_octets));
		line->in_length -= block_octets;
		memmove(line->in, &line->in[block_octets], line->in_length);
	}
}

void line_create(const struct span_config *config)
{
	struct line *line = calloc(1, sizeof(*line));

	if (!line || line_count == LINES_MAX)
		abort();
	lines[line_count++] = line;
	line->config = config;
	line->station = (struct station){ .address = config->remote, .tick = tick, .received = received };
	line->framer.line = line->deframer.line = config->line;
	line->sent.sequence = UINT16_MAX - 100; /* so that every test wraps it */
	network_add(&line->station);
}

void lines_destroy(void)
{
	while (line_count) {
		struct line *line = lines[--line_count];

		for (unsigned timeslot = 1; timeslot < G704_TIMESLOTS; timeslot++) {
			if (line->circuits[timeslot])
				free(line->circuits[timeslot]->heard_octets);
			free(line->circuits[timeslot]);
		}
		free(line);
	}
}

struct line *rig_line(unsigned span)
{
	for (size_t i = 0; i < line_count; i++)
		if (lines[i]->config->number == span)
			return lines[i];
	abort();
}

struct party *rig_circuit(unsigned span, unsigned timeslot)
{
	struct circuit *circuit = calloc(1, sizeof(*circuit));
	struct fault fault;

	if (!circuit)
		abort();
	*circuit = (struct circuit){ .party = { .rate = AUDIO_NARROWBAND, .circuit = circuit },
				     .line = rig_line(span),
				     .timeslot = timeslot };
	circuit->line->circuits[timeslot] = circuit;
	rig_add_party(&circuit->party);
	circuit->party.termination = engine_timeslot_create(rig.engine, circuit->party.id, span, timeslot, &fault);
	if (!circuit->party.termination)
		fail_msg("%s", fault.text);
	party_configure(&circuit->party);
	return &circuit->party;
}
