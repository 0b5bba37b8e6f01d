/* A page crosses the engine between fax machines: by T.38, and as G.711. */
#include "tests/unit/fax_machine.h"
#include "tests/unit/rig/rig.h"

#define T38_VERSION 0
#define RTP_FIRST_OCTET 0x80

static void talk_to_machine(struct circuit *circuit, const int16_t *heard, int16_t *samples, size_t count)
{
	struct fax_machine *machine = circuit->context;
	int16_t copy[AUDIO_BLOCK];

	memcpy(copy, heard, sizeof(copy));
	fax_rx(machine->modem, copy, (int)count);
	fax_tx(machine->modem, samples, (int)count);
}

/* A circuit with its echo canceller on, as for any call. */
static struct party *circuit_with(struct fax_machine *machine, unsigned span)
{
	struct party *party = rig_circuit(span, 5);

	party->circuit->process = talk_to_machine;
	party->circuit->context = machine;
	party->settings.echo_cancelling = party->settings.detect_modem_tones = true;
	party_configure(party);
	return party;
}

static struct fax_terminal terminal;

static void send_from_terminal(void *phone, struct slice datagram)
{
	phone_send_raw(phone, datagram);
}

static void receive_at_terminal(struct phone *phone, struct slice datagram)
{
	(void)phone;
	/* The last RTP packets are still on their way, and no UDPTL sequence number gets as high as their first octet.
	 */
	if (datagram.data[0] < RTP_FIRST_OCTET)
		fax_terminal_receive(&terminal, datagram);
}

static void change_to_t38(struct party *party)
{
	struct media_description *descriptions[] = { &party->settings.local, &party->settings.remote };

	for (size_t i = 0; i < ARRAY_SIZE(descriptions); i++) {
		descriptions[i]->transport = MEDIA_TRANSPORT_UDPTL;
		descriptions[i]->format_count = 0;
		descriptions[i]->t38 = (struct media_t38){ T38_VERSION, 14400, 400, true };
	}
	party->phone->is_mute = true;
	party->phone->on_datagram = receive_at_terminal;
	party_configure(party);
}

/* The call begins as speech, and moves to T.38 when the circuit's machine has been heard. */
static void send_page_by_t38(bool circuit_calls, bool ecm, unsigned loss_percent)
{
	struct fax_machine machine;

	rig_start("");
	fax_machine_start(&machine, circuit_calls, ecm);

	struct party *circuit = circuit_with(&machine, 1), *phone = rig_phone(AMR);

	rig_connect(circuit, phone);
	rig_run(1000);
	assert_int_equal(rig_event(circuit, ENGINE_EVENT_MODEM_TONE, 0)->modem_tone,
			 circuit_calls ? MODEM_TONE_CNG : MODEM_TONE_ANS);

	terminal = (struct fax_terminal){ .send = send_from_terminal, .owner = phone->phone };
	fax_terminal_start(&terminal, !circuit_calls, ecm, T38_VERSION);
	change_to_t38(phone);
	phone->phone->media.impairment = (struct impairment){ .loss_percent = loss_percent, .delay_ms = 30 };
	phone->phone->inbound_loss_percent = loss_percent;
	while (rig.now_ms < FAX_MS_MAX && !(machine.session.finished && terminal.session.finished)) {
		t38_terminal_send_timeout(terminal.t38, AUDIO_BLOCK);
		rig_run(AUDIO_BLOCK_MS);
	}
	assert_fax_arrived(circuit_calls ? &machine.session : &terminal.session,
			   circuit_calls ? &terminal.session : &machine.session, 14400, ecm);
	assert_int_equal(rig_counter("t38_malformed"), 0);
	if (!circuit_calls)
		assert_int_equal(rig_counter("t38_recovered") > 0, loss_percent > 0);
	rig_stop();
	fax_free(machine.modem);
	t38_terminal_free(terminal.t38);
}

TEST(a_page_crosses_by_t38_from_the_circuit)
{
	send_page_by_t38(true, false, 0);
	send_page_by_t38(true, true, 3);
}

TEST(a_page_crosses_by_t38_to_the_circuit)
{
	send_page_by_t38(false, true, 0);
	send_page_by_t38(false, false, 3);
}

TEST(a_page_crosses_as_g711_between_the_laws)
{
	struct fax_machine sender, receiver;

	rig_start("");
	fax_machine_start(&sender, true, false);
	fax_machine_start(&receiver, false, false);
	rig_connect(circuit_with(&sender, 1), circuit_with(&receiver, 2));
	while (rig.now_ms < FAX_MS_MAX && !(sender.session.finished && receiver.session.finished))
		rig_run(100);
	assert_fax_arrived(&sender.session, &receiver.session, 14400, false);
	rig_stop();
	fax_free(sender.modem);
	fax_free(receiver.modem);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(a_page_crosses_by_t38_from_the_circuit),
		RIG_TEST(a_page_crosses_by_t38_to_the_circuit),
		RIG_TEST(a_page_crosses_as_g711_between_the_laws),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
