/* UDPTL, and the T.38 relay between fax machines. */
#include "common/base/counter.h"
#include "immgw/dsp/audio.h"
#include "immgw/fax/relay.h"
#include "tests/unit/fax_machine.h"

#include <errno.h>

#define BYTES(text) slice_of(text, sizeof(text) - 1)

static uint64_t counted(const char *name)
{
	const struct counter *counter = counter_first();

	while (strcmp(counter->name, name) != 0)
		counter = counter->next;
	return counter->value;
}

TEST(udptl_has_the_form_of_annex_a)
{
	struct slice datagram = BYTES("\x01\x02\x01\x06\x00\x02\x01\x04\x02\xc0\x00");
	struct udptl_packet packet;
	uint8_t buffer[400], long_ifp[300] = { 0 };
	struct writer writer = writer_of(buffer, sizeof(buffer));

	assert_int_equal(udptl_decode(datagram, &packet), 0);
	assert_true(packet.sequence == 0x0102 && packet.secondary_count == 2);
	assert_true(slice_equal(packet.primary, BYTES("\x06")) &&
		    slice_equal(packet.secondaries[1], BYTES("\xc0\x00")));
	assert_int_equal(udptl_encode(&packet, &writer), 0);
	assert_true(slice_equal(writer_written(&writer), datagram));
	while (datagram.length-- > 0)
		assert_int_equal(udptl_decode(datagram, &packet), -EINVAL);

	writer = writer_of(buffer, sizeof(buffer));
	assert_int_equal(udptl_encode(&(struct udptl_packet){ .primary = slice_of(long_ifp, 300) }, &writer), 0);
	assert_memory_equal(buffer + 2, "\x81\x2c", 2);
	assert_int_equal(udptl_decode(writer_written(&writer), &packet), 0);
	assert_int_equal(packet.primary.length, 300);

	assert_int_equal(udptl_decode(BYTES("\x00\x05\x01\x06\x80\x01\x03\x01\x02\xaa\xbb"), &packet), 0);
	assert_true(slice_equal(packet.primary, BYTES("\x06")) && packet.secondary_count == 0);
}

/* Two fax machines, each behind a relay, and the network between those. */
struct route {
	struct media_t38 t38;
	bool ecm;
	int bit_rate;
	unsigned loss_percent;
};

static void send_page(struct route route)
{
	struct fax_relay *relays[] = { fax_relay_create(&route.t38), fax_relay_create(&route.t38) };
	struct fax_machine machines[2];
	uint64_t seed = 38;

	fax_machine_start(&machines[0], true, route.ecm);
	fax_machine_start(&machines[1], false, route.ecm);
	for (unsigned at = 0; at < FAX_MS_MAX && !(machines[0].session.finished && machines[1].session.finished);
	     at += AUDIO_BLOCK_MS) {
		for (size_t side = 0; side < 2; side++) {
			int16_t samples[AUDIO_BLOCK];
			struct slice datagram;

			fax_tx(machines[side].modem, samples, AUDIO_BLOCK);
			fax_relay_listen(relays[side], samples, AUDIO_BLOCK);
			fax_relay_speak(relays[side], samples, AUDIO_BLOCK);
			fax_rx(machines[side].modem, samples, AUDIO_BLOCK);
			while ((datagram = fax_relay_next_datagram(relays[side])).length) {
				assert_true(datagram.length <= (route.t38.max_datagram ?: FAX_DATAGRAM_MAX));
				if (random_below(&seed, 100) >= route.loss_percent)
					assert_int_equal(fax_relay_receive(relays[!side], datagram), 0);
			}
		}
	}
	assert_fax_arrived(&machines[0].session, &machines[1].session, route.bit_rate, route.ecm);
	for (size_t side = 0; side < 2; side++) {
		fax_free(machines[side].modem);
		fax_relay_destroy(relays[side]);
	}
}

TEST(a_page_arrives_identical_within_the_peers_limits)
{
	send_page((struct route){ { .version = 0, .max_bit_rate = 14400 }, false, 14400, 0 });
	send_page((struct route){
		{ .version = 3, .max_bit_rate = 9600, .max_datagram = 72, .redundancy = true }, true, 9600, 0 });
	send_page((struct route){ { .version = 1, .max_bit_rate = 4800, .redundancy = true }, false, 4800, 0 });
	assert_int_equal(counted("t38_unsent"), 0);
}

TEST(redundancy_makes_up_for_lost_packets)
{
	send_page((struct route){ { .redundancy = true }, false, 14400, 10 });
	assert_true(counted("t38_recovered") > 10);
	assert_int_equal(counted("t38_lost"), 0);
}

/* The level of the answer tone in what the relay says next. */
static double answer_tone_level(struct fax_relay *relay)
{
	struct clip said = clip_silence(8000, 1000);

	for (size_t done = 0; done < said.count; done += AUDIO_BLOCK)
		fax_relay_speak(relay, said.samples + done, AUDIO_BLOCK);

	double level = clip_level_at(clip_part(said, 500, 500), 2100);

	clip_free(said);
	return level;
}

TEST(bad_and_late_packets_are_dropped_and_a_peer_may_count_anew)
{
	struct fax_relay *relay = fax_relay_create(&(struct media_t38){ 0 });
	uint64_t malformed = counted("t38_malformed");

	assert_int_equal(fax_relay_receive(relay, BYTES("\x01\xf3\x05\x00")), -EINVAL);
	assert_int_equal(fax_relay_receive(relay, BYTES("\x01\xf3\x01\x86\x00\x00")), -EINVAL);
	assert_int_equal(counted("t38_malformed"), malformed + 2);
	assert_int_equal(fax_relay_receive(relay, BYTES("\x01\xf4\x01\x00\x00\x00")), 0);

	/* A malformed packet's number counts for nothing. */
	assert_int_equal(fax_relay_receive(relay, BYTES("\x02\x00\x01\x86\x00\x00")), -EINVAL);
	assert_int_equal(counted("t38_lost"), 0);

	/* The indicator for CED, as the packet before that and then as the first of all. */
	assert_int_equal(fax_relay_receive(relay, BYTES("\x01\xf3\x01\x04\x00\x00")), 0);
	assert_between(answer_tone_level(relay), -200, -60);
	assert_int_equal(fax_relay_receive(relay, BYTES("\x00\x00\x01\x04\x00\x00")), 0);
	assert_between(answer_tone_level(relay), -20, -5);
	fax_relay_destroy(relay);
}

/* An IFP packet that is mostly well formed, so that it gets past the parser. */
static void write_random_ifp(struct writer *ifp, unsigned version, uint64_t *seed)
{
	unsigned fields = random_below(seed, 4);

	if (!fields) {
		writer_u8(ifp, (uint8_t)random_below(seed, 0x24));
		return;
	}
	writer_u8(ifp, (uint8_t)(0xc0 | random_below(seed, 3) * random_below(seed, 5) << 1));
	writer_u8(ifp, (uint8_t)fields);
	while (fields--) {
		unsigned length = random_below(seed, 8) ? random_below(seed, 6) : random_below(seed, 400);

		writer_u8(ifp, (uint8_t)((length ? 0x80 : 0) | random_below(seed, 8) << (version ? 3 : 4)));
		if (length)
			writer_u16(ifp, (uint16_t)(length - 1));
		while (length--)
			writer_u8(ifp, (uint8_t)(random_below(seed, 2) ? 0xff : random_below(seed, 256)));
	}
}

TEST(random_packets_do_no_harm)
{
	for (uint64_t round = 0; round < 40; round++) {
		struct media_t38 t38 = { .version = round % 2 };
		struct fax_relay *relay = fax_relay_create(&t38);
		uint64_t seed = round;

		for (uint16_t sequence = 0; sequence < 2000; sequence += 1 + !random_below(&seed, 50)) {
			uint8_t ifp_buffer[FAX_DATAGRAM_MAX], buffer[FAX_DATAGRAM_MAX];
			struct writer ifp = writer_of(ifp_buffer, sizeof(ifp_buffer)),
				      datagram = writer_of(buffer, sizeof(buffer));
			int16_t samples[AUDIO_BLOCK];

			write_random_ifp(&ifp, t38.version, &seed);
			udptl_encode(&(struct udptl_packet){ .sequence = sequence, .primary = writer_written(&ifp) },
				     &datagram);
			if (!random_below(&seed, 10))
				buffer[random_below(&seed, (uint32_t)datagram.length)] =
					(uint8_t)random_below(&seed, 256);
			fax_relay_receive(relay, writer_written(&datagram));
			for (uint64_t tick = 0; tick < round % 5; tick++) {
				fax_relay_speak(relay, samples, AUDIO_BLOCK);
				fax_relay_listen(relay, samples, AUDIO_BLOCK);
				while (fax_relay_next_datagram(relay).length)
					continue;
			}
		}
		fax_relay_destroy(relay);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(udptl_has_the_form_of_annex_a),
		cmocka_unit_test(a_page_arrives_identical_within_the_peers_limits),
		cmocka_unit_test(redundancy_makes_up_for_lost_packets),
		cmocka_unit_test(bad_and_late_packets_are_dropped_and_a_peer_may_count_anew),
		cmocka_unit_test(random_packets_do_no_harm),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
