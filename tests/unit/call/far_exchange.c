/* The far ends of the trunks: they mostly send what is due, sometimes anything at all, and lose a few answers. */
#include "tests/unit/call/world.h"

#define CIRCUITS 4 /* of each trunk, from code 1; few, so that seizures collide */

enum phase { IDLE, CALLING, CALLED, RINGING, TALKING };

struct far_circuit {
	struct cs_trunk *trunk;
	unsigned code;
	enum isup_form form;
	enum phase phase;
	bool engaged;
	/* The answer that it owes. */
	struct timer reply;
	enum isup_type reply_type;
	struct isup_range range;
	struct isup_value supervision;
};

static const char *const trunk_names[] = { "p", "q", "fast", "forward", "backward" };
static struct far_circuit circuits[ARRAY_SIZE(trunk_names)][CIRCUITS];

#define FOREACH_CIRCUIT()                                                                                              \
	for (size_t n = 0; n < ARRAY_SIZE(circuits) * CIRCUITS; n++)                                                   \
		for (struct far_circuit *circuit = &circuits[n / CIRCUITS][n % CIRCUITS]; circuit; circuit = NULL)

static void send_fields(struct far_circuit *circuit, enum isup_type type, const struct isup_fields *fields)
{
	uint8_t buffer[ISUP_ENCODED_MAX];
	struct writer writer = writer_of(buffer, sizeof(buffer));
	struct isup_message message;

	isup_message_init(&message, type, circuit->code);
	assert_int_equal(isup_fields_write(fields, &message, NULL), 0);
	assert_int_equal(isup_encode(&message, circuit->form, &writer, NULL), 0);
	if (!world_is_calm && one_in(300))
		writer.length = pick(writer.length);
	cs_trunk_receive(circuit->trunk, writer_written(&writer));
}

static void fill_iam(struct isup_fields *fields)
{
	static const char *const numbers[] = { "300", "300", "300", "30", "3001", "112", "8" };

	fields->connection = (struct isup_connection){ true, .continuity = one_in(5) ? 1 + pick(2) : 0 };
	fields->forward.present = true;
	fields->category = ISUP_VALUE(ISUP_CATEGORY_ORDINARY);
	fields->medium = ISUP_VALUE(one_in(20) ? pick(8) : ISUP_MEDIUM_SPEECH);
	fields->hop_counter = ISUP_VALUE(pick(32));
	fields->optional_forward = (struct isup_optional_forward){ true, .segmented = one_in(30) };
	fields->called =
		(struct isup_number){ true, ISUP_NATURE_UNKNOWN, ISUP_PLAN_E164, .end_of_pulsing = !one_in(4) };
	slice_copy(slice_of_string(numbers[pick(ARRAY_SIZE(numbers))]), fields->called.digits, ISUP_DIGITS_MAX);
}

static void fill_bat(struct bat *bat, enum bat_action action)
{
	static const struct cs_codec codecs[] = {
		{ CS_CODEC_ITU, CS_CODEC_G711_A, { 0 }, 0 },
		{ CS_CODEC_ETSI, CS_CODEC_UMTS_AMR_2, { 0x95, 0x95, 0x04 }, 3 },
		{ CS_CODEC_ETSI, CS_CODEC_MUME, { 0 }, 0 },
	};

	*bat = (struct bat){ true, action, one_in(30) ? BAT_AAL2 : BAT_IP_RTP, .tunnelling = true };
	bat->codecs = (struct cs_codec_list){ { codecs[pick(3)], codecs[0], codecs[1] }, pick(4) };
	if (!one_in(4))
		bat->selected = codecs[one_in(20) ? 2 : pick(2)];
	bat->has_signal = one_in(2);
	bat->signal = pick(20);
	if (one_in(3))
		bat_set_tunnel(bat, slice_of_string("  v=0"));
}

static void send_message(struct far_circuit *circuit, enum isup_type type)
{
	struct isup_fields fields = { 0 };
	bool blocking = type == ISUP_CGB || type == ISUP_CGU;

	if (type == ISUP_IAM)
		fill_iam(&fields);
	if (type == ISUP_IAM && circuit->form == ISUP_FORM_BICC)
		fill_bat(&fields.bat, PICK(BAT_CONNECT_FORWARD, BAT_CONNECT_BACKWARD));
	if (type == ISUP_APM && circuit->phase == CALLED)
		fill_bat(&fields.bat, BAT_FORWARD_NO_NOTIFICATION + pick(8));
	else if (type == ISUP_APM)
		fill_bat(&fields.bat, one_in(2) ? BAT_MODIFY_CODEC + pick(3) : pick(BAT_BEARER_REDIRECT + 2));
	fields.subsequent = (struct isup_number){ type == ISUP_SAM, .end_of_pulsing = one_in(2), .digits = "0" };
	fields.continuity = (struct isup_value){ type == ISUP_COT, !one_in(5) };
	fields.backward = (struct isup_backward){ type == ISUP_ACM || type == ISUP_CON, .called_status = pick(2) };
	fields.event = (struct isup_event){ type == ISUP_CPG, .code = 1 + pick(6) };
	fields.notifications =
		(struct isup_notifications){ type == ISUP_CPG, 1, { ISUP_NOTIFY_REMOTE_HOLD + pick(3) } };
	fields.cause =
		(struct isup_cause){ type == ISUP_REL || type == ISUP_CFN, .value = PICK(16, 17, 34, 41, 44, 0) };
	fields.initiator = (struct isup_value){ type == ISUP_SUS || type == ISUP_RES, pick(2) };
	fields.supervision = (struct isup_value){ blocking, pick(2) };
	fields.range = (struct isup_range){ blocking || type == ISUP_GRS, 1, blocking, { 1 + pick(3) } };
	/* These can end the MGCF's attempt without a further word from it. */
	if (type == ISUP_IAM || type == ISUP_UCIC)
		circuit->engaged = false;
	send_fields(circuit, type, &fields);
}

static void send_reply(struct timer *timer)
{
	struct far_circuit *circuit = container_of(timer, struct far_circuit, reply);
	struct isup_fields fields = { .range = circuit->range, .supervision = circuit->supervision };

	fields.range.has_status = true;
	send_fields(circuit, circuit->reply_type, &fields);
}

static void owe_reply(struct far_circuit *circuit, uint8_t request, const struct isup_fields *fields)
{
	static const uint8_t replies[UINT8_MAX + 1] = {
		[ISUP_REL] = ISUP_RLC, [ISUP_RSC] = ISUP_RLC,  [ISUP_GRS] = ISUP_GRA,  [ISUP_BLO] = ISUP_BLA,
		[ISUP_UBL] = ISUP_UBA, [ISUP_CGB] = ISUP_CGBA, [ISUP_CGU] = ISUP_CGUA,
	};

	if (!replies[request] || (!world_is_calm && one_in(200)))
		return;
	circuit->reply_type = replies[request];
	circuit->range = fields->range;
	circuit->supervision = fields->supervision;
	timer_start(&circuit->reply, pick(20));
}

static bool ends_calls(uint8_t type, const struct isup_fields *fields)
{
	if (type == ISUP_CGB || type == ISUP_CGBA)
		return fields->supervision.value == ISUP_HARDWARE_FAILURE;
	return type == ISUP_REL || type == ISUP_RLC || type == ISUP_RSC || type == ISUP_GRS || type == ISUP_GRA;
}

static int receive(void *owner, unsigned selection, struct slice bytes)
{
	struct far_circuit *trunk = owner;
	struct isup_message message;
	struct isup_fields fields;

	(void)selection;
	assert_int_equal(isup_decode(&message, trunk->form, bytes, NULL), 0);
	assert_int_equal(isup_fields_read(&fields, &message, NULL), 0);
	if (message.cic < 1 || message.cic > CIRCUITS)
		return 0;
	owe_reply(&trunk[message.cic - 1], message.type, &fields);
	for (unsigned i = 0; i <= fields.range.range && message.cic + i <= CIRCUITS; i++) {
		struct far_circuit *circuit = &trunk[message.cic + i - 1];

		if (ends_calls(message.type, &fields) &&
		    (!fields.supervision.present || isup_range_status(&fields.range, i))) {
			circuit->phase = IDLE;
			circuit->engaged = false;
		} else if (message.type == ISUP_IAM || message.type == ISUP_CON || message.type == ISUP_ANM) {
			circuit->phase = message.type == ISUP_IAM ? CALLED : TALKING;
			circuit->engaged = true;
		} else if (message.type == ISUP_ACM) {
			circuit->engaged = true;
		}
	}
	return 0;
}

static struct far_circuit *any_circuit(void)
{
	return &circuits[pick(ARRAY_SIZE(circuits))][pick(CIRCUITS)];
}

void far_exchange_place_call(void)
{
	struct far_circuit *circuit = any_circuit();

	if (circuit->phase != IDLE && !(circuit->phase == CALLED && one_in(2)))
		return;
	circuit->phase = CALLING;
	send_message(circuit, ISUP_IAM);
}

static void move_call_on(struct far_circuit *circuit)
{
	enum phase phase = circuit->phase;

	if (phase != IDLE && circuit->form == ISUP_FORM_BICC && !one_in(3)) {
		send_message(circuit, ISUP_APM);
	} else if (phase != IDLE && one_in(phase == TALKING ? 3 : 8)) {
		send_message(circuit, ISUP_REL);
	} else if (phase == CALLING && !circuit->engaged && one_in(3)) {
		send_message(circuit, PICK(ISUP_SAM, ISUP_COT));
	} else if (phase == CALLED || phase == RINGING) {
		circuit->phase = one_in(2) ? RINGING : TALKING;
		if (circuit->phase == RINGING)
			send_message(circuit, phase == CALLED ? ISUP_ACM : ISUP_CPG);
		else
			send_message(circuit, phase == CALLED ? ISUP_CON : ISUP_ANM);
	} else if (phase == TALKING) {
		send_message(circuit, PICK(ISUP_CPG, ISUP_SUS, ISUP_RES));
	}
}

void far_exchange_act(void)
{
	struct far_circuit *circuit = any_circuit();

	if (one_in(15))
		send_message(circuit,
			     PICK(ISUP_IAM, ISUP_SAM, ISUP_COT, ISUP_ACM, ISUP_CON, ISUP_ANM, ISUP_CPG, ISUP_REL,
				  ISUP_RLC, ISUP_SUS, ISUP_RES, ISUP_RSC, ISUP_GRS, ISUP_BLO, ISUP_UBL, ISUP_UBL,
				  ISUP_BLA, ISUP_UBA, ISUP_CGB, ISUP_CGU, ISUP_CGU, ISUP_CCR, ISUP_CFN, ISUP_SGM));
	else if (one_in(100))
		cs_trunk_set_reachable(circuit->trunk, !one_in(10));
	else
		move_call_on(circuit);
}

void far_exchange_hang_up_all(void)
{
	FOREACH_CIRCUIT()
		send_message(circuit, ISUP_REL);
}

void far_exchange_restore_all(void)
{
	FOREACH_CIRCUIT() {
		struct isup_fields unblocking = { .range = { true, 1, true, { 3 } } };

		cs_trunk_set_reachable(circuit->trunk, true);
		for (unsigned kind = ISUP_MAINTENANCE; circuit->code % 2 && kind <= ISUP_HARDWARE_FAILURE; kind++) {
			unblocking.supervision = ISUP_VALUE(kind);
			send_fields(circuit, ISUP_CGU, &unblocking);
		}
	}
}

size_t far_exchange_engaged_count(void)
{
	size_t count = 0;

	FOREACH_CIRCUIT()
		count += circuit->engaged;
	return count;
}

void far_exchange_attach(struct cs *cs, struct loop *loop)
{
	FOREACH_CIRCUIT() {
		*circuit = (struct far_circuit){ .trunk = cs_find_trunk(cs, trunk_names[n / CIRCUITS]),
						 .code = n % CIRCUITS + 1 };
		circuit->form = cs_trunk_config(circuit->trunk)->protocol == CS_PROTOCOL_BICC ? ISUP_FORM_BICC
											      : ISUP_FORM_CIRCUIT;
		timer_init(&circuit->reply, loop, send_reply);
		if (circuit->code == 1)
			cs_trunk_attach(circuit->trunk, receive, circuit);
	}
}

void far_exchange_detach(void)
{
	FOREACH_CIRCUIT()
		timer_stop(&circuit->reply);
}
