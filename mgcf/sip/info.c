/* INFO: digits, and for SIP-I the ISUP messages that have no SIP message of their own. */
#include "common/base/log.h"
#include "mgcf/sip/procedures.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>

#define DURATION_DEFAULT_MS 100
#define DURATION_MIN_MS 40
#define DURATION_MAX_MS 5000

/* In the order of RFC 4733's event codes, which some senders use in place of the digit. */
static const char digits[] = "0123456789*#ABCD";

static int read_digit(struct sip_item *item, struct slice signal, struct fault *fault)
{
	uint64_t code;

	if (slice_to_unsigned(signal, strlen(digits) - 1, &code) == 0)
		item->digit = digits[code];
	else if (signal.length == 1 && signal.data[0] && strchr(digits, toupper(signal.data[0])))
		item->digit = (char)toupper(signal.data[0]);
	else
		return fault_set(fault, STATUS_BAD_REQUEST, "the signal is no DTMF digit");
	return 0;
}

/* application/dtmf-relay: "Signal=5" and "Duration=160", a line each. */
static struct slice read_relay(struct sip_item *item, struct slice text)
{
	struct slice signal = { 0 };
	uint64_t ms;

	while (text.length) {
		struct slice value = slice_split(&text, '\n'), name = slice_trim(slice_split(&value, '='));

		if (slice_is(name, "Signal"))
			signal = value;
		else if (slice_is(name, "Duration") && slice_to_unsigned(slice_trim(value), UINT32_MAX, &ms) == 0)
			item->duration_ms = (unsigned)MAX(MIN(ms, DURATION_MAX_MS), DURATION_MIN_MS);
	}
	return signal;
}

int sip_info_receive(struct sip_dialog *dialog, nta_incoming_t *request, const sip_t *message,
		     const struct sip_body *body, struct fault *fault)
{
	struct slice relay = body->parts[SIP_PART_DTMF_RELAY], signal = body->parts[SIP_PART_DTMF];
	struct sip_item item = { SIP_ITEM_DIGIT, .duration_ms = DURATION_DEFAULT_MS };
	struct sip_session *session = dialog->session;

	(void)message;
	if (session->news.count >= SIP_QUEUE_MAX / 2)
		return fault_set(fault, STATUS_SERVER_ERROR, "too many requests wait");
	if (relay.length || signal.length) {
		if (read_digit(&item, slice_trim(relay.length ? read_relay(&item, relay) : signal), fault) < 0)
			return -EINVAL;
		sip_queue_add(session, &session->news, &item);
	}
	if (body->parts[SIP_PART_ISUP].length)
		sip_queue_add(session, &session->news,
			      &(struct sip_item){ SIP_ITEM_ISUP, .isup = body->parts[SIP_PART_ISUP] });
	sip_respond_last(request, STATUS_OK, NULL);
	return 0;
}

int sip_session_send_digit(struct sip_session *session, char digit, unsigned duration_ms)
{
	if (!sip_peer_takes_info_digits(session->path.peer))
		return -ENOTSUP;
	if (!digit || !strchr(digits, digit))
		return -EINVAL;
	if (session->infos.count == SIP_QUEUE_MAX)
		return -ENOBUFS;
	sip_queue_add(session, &session->infos,
		      &(struct sip_item){ SIP_ITEM_DIGIT, .digit = digit, .duration_ms = duration_ms });
	return 0;
}

void sip_session_send_isup(struct sip_session *session, struct slice message)
{
	if (session->settings->sip_i)
		sip_queue_add(session, &session->infos, &(struct sip_item){ SIP_ITEM_ISUP, .isup = message });
}

static int on_response(void *owner, nta_outgoing_t *request, const sip_t *response)
{
	struct sip_session *session = owner;
	int status = nta_outgoing_status(request);

	if (status < STATUS_OK)
		return 0;
	if (sip_session_is_answered(session) && (nta_sip_is_internal(response) || status == STATUS_DOES_NOT_EXIST))
		sip_session_fail(session, (unsigned)status, CAUSE_TIMER_EXPIRY, "the peer has lost the call");
	else if (status >= STATUS_MULTIPLE_CHOICES)
		log_limited(session->subject, "our INFO got %d", status);
	nta_outgoing_destroy(request);
	session->info = NULL;
	sip_session_schedule(session);
	return 0;
}

/* One at a time, since a repeat that came after the next one would be refused as out of order. */
void sip_info_send_next(struct sip_session *session)
{
	struct sip_request_plan plan = { "INFO", .on_response = on_response, .owner = session };
	char relay[sizeof("Signal=0\r\nDuration=4294967295\r\n")];
	struct sip_draft draft;
	struct sip_item *item;

	if (session->info || session->ending || !session->dialog || !session->dialog->established ||
	    !(item = sip_queue_take(&session->infos)))
		return;
	sip_draft_init(&draft, session->settings);
	sip_draft_isup(&draft, item->isup);
	if (item->type == SIP_ITEM_DIGIT) {
		snprintf(relay, sizeof(relay), "Signal=%c\r\nDuration=%u\r\n", item->digit,
			 item->duration_ms ? item->duration_ms : DURATION_DEFAULT_MS);
		draft.body.parts[SIP_PART_DTMF_RELAY] = slice_of_string(relay);
	}
	session->info = sip_dialog_send(session->dialog, &plan, &draft);
	free(item);
	if (!session->info)
		sip_session_fail(session, STATUS_SERVER_ERROR, CAUSE_TEMPORARY_FAILURE, "a request could not be sent");
}
