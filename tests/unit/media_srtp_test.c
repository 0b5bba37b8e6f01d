/* SRTP and SRTCP through the engine. */
#include "common/media/codec.h"
#include "tests/unit/rig/rig.h"

#include <errno.h>

static struct party *phone, *circuit;

static void set_key(struct media_description *description, enum media_crypto_suite suite, uint8_t fill)
{
	description->transport = MEDIA_TRANSPORT_SRTP;
	description->crypto_count = 1;
	description->cryptos[0] =
		(struct media_crypto){ .tag = 1, .suite = suite, .key_length = media_suites[suite].key_length };
	memset(description->cryptos[0].key, fill, MEDIA_MASTER_KEY_MAX);
}

static void agree_keys(void)
{
	assert_int_equal(protection_set_key(&phone->phone->sending, PROTECTION_SENDER, phone->settings.remote.cryptos),
			 0);
	assert_int_equal(
		protection_set_key(&phone->phone->receiving, PROTECTION_RECEIVER, phone->settings.local.cryptos), 0);
	party_configure(phone);
}

static void start_call(enum media_crypto_suite suite)
{
	rig_start("");
	phone = rig_phone(PCMA "|" EVENTS);
	circuit = rig_circuit(1, 1);
	set_key(&phone->settings.local, suite, 1);
	set_key(&phone->settings.remote, suite, 2);
	agree_keys();
	rig_connect(phone, circuit);
}

TEST(every_suite_protects_speech_and_reports)
{
	/* RFC 4568 §6.2 and RFC 7714 §14.2. SRTCP adds an index of four octets too. */
	static const size_t tags[MEDIA_CRYPTO_SUITE_COUNT][2] = {
		{ 10, 10 }, { 4, 10 }, { 10, 10 }, { 16, 16 }, { 16, 16 }
	};

	for (enum media_crypto_suite suite = 0; suite < MEDIA_CRYPTO_SUITE_COUNT; suite++) {
		start_call(suite);
		assert_conversation(phone, circuit);
		rig_run(3000);

		const struct received *packet = &phone->phone->packets[20], *report = &phone->phone->reports[0];

		assert_int_equal(packet->bytes.length, 12 + 160 + tags[suite][0]);
		assert_null(memmem(packet->bytes.data, packet->bytes.length, packet->rtp.payload.data, 16));
		assert_true(phone->phone->report_count >= 1);
		assert_int_equal(report->bytes.length, report->rtp.payload.length + 4 + tags[suite][1]);
		assert_int_equal(rig_counter("srtp_unauthentic"), 0);
		rig_stop();
	}
}

static void flip_a_bit(struct phone *talker, struct writer *packet)
{
	if (talker->sequence % 20 == 0)
		packet->data[20] ^= 1;
}

TEST(damaged_and_unprotected_packets_are_dropped_and_repeats_ignored)
{
	start_call(MEDIA_AES_CM_128_HMAC_SHA1_80);
	phone->phone->media.impairment = (struct impairment){ .duplicate_percent = 50, .jitter_ms = 15 };
	assert_conversation(phone, circuit);
	assert_in_range(engine_termination_statistics(phone->termination).packets_received, 59, 60);
	assert_int_equal(rig_counter("srtp_unauthentic"), 0);

	phone->phone->media.impairment = (struct impairment){ 0 };
	phone->phone->tamper = flip_a_bit;
	assert_conversation(phone, circuit);
	assert_int_equal(rig_counter("srtp_unauthentic"), 3);

	phone->phone->tamper = NULL;
	protection_set_key(&phone->phone->sending, PROTECTION_SENDER, NULL);
	party_speak(phone, 0, 500);
	rig_run(500);
	assert_between(clip_level(clip_part(party_heard(circuit), 1400, 300)), -200, -60);
	assert_int_equal(rig_counter("srtp_unauthentic"), 3 + 25);
}

TEST(a_new_key_takes_effect_and_the_same_key_keeps_its_rollover_count)
{
	start_call(MEDIA_AEAD_AES_128_GCM);
	rig_run(1000); /* the phone's sequence number wraps */
	party_set_mode(phone, ENGINE_MODE_SEND_RECEIVE);
	assert_conversation(phone, circuit);

	set_key(&phone->settings.remote, MEDIA_AEAD_AES_128_GCM, 3);
	agree_keys();
	assert_conversation(phone, circuit);
	assert_int_equal(rig_counter("srtp_unauthentic"), 0);
}

TEST(many_changes_of_source_are_followed)
{
	start_call(MEDIA_AES_CM_128_HMAC_SHA1_32);
	for (int i = 0; i < 3 * PROTECTION_SOURCES_MAX; i++) {
		phone->phone->ssrc++;
		rig_run(40);
	}
	assert_conversation(phone, circuit);
}

TEST(nothing_goes_in_the_clear_while_only_one_side_has_a_key)
{
	start_call(MEDIA_AES_CM_128_HMAC_SHA1_80);
	phone->settings.local.transport = MEDIA_TRANSPORT_RTP;
	phone->settings.local.crypto_count = 0;
	party_configure(phone);
	rig_run(4000);
	assert_int_equal(phone->phone->packet_count + phone->phone->report_count, 0);
}

static void assert_refused(const char *text)
{
	struct fault fault;

	assert_int_equal(engine_termination_check(phone->termination, &phone->settings, &fault), -EINVAL);
	assert_int_equal(fault.code, ENGINE_FAULT_MEDIA);
	assert_non_null(strstr(fault.text, text));
}

TEST(keys_that_cannot_work_are_refused)
{
	start_call(MEDIA_AES_CM_128_HMAC_SHA1_80);
	set_key(&phone->settings.remote, MEDIA_AEAD_AES_256_GCM, 2);
	assert_refused("no SRTP suite in common");
	phone->settings.remote.cryptos[0].key_length--;
	assert_refused("wrong length");
	phone->settings.remote.crypto_count = 0;
	assert_refused("no key");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(every_suite_protects_speech_and_reports),
		RIG_TEST(damaged_and_unprotected_packets_are_dropped_and_repeats_ignored),
		RIG_TEST(a_new_key_takes_effect_and_the_same_key_keeps_its_rollover_count),
		RIG_TEST(many_changes_of_source_are_followed),
		RIG_TEST(nothing_goes_in_the_clear_while_only_one_side_has_a_key),
		RIG_TEST(keys_that_cannot_work_are_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
