/*
 * The yardstick for the MGCF's call rate: sofia-sip's transaction layer with nothing behind it. It sends what the MGCF
 * does (100, 180, and 200 with a fixed SDP), keeps a dialog, and answers its BYE. It runs until it is killed.
 */
#define NTA_LEG_MAGIC_T void
#define NTA_INCOMING_MAGIC_T void

#include "common/base/heap.h"

#include <sofia-sip/nta.h>
#include <sofia-sip/sip_status.h>
#include <sofia-sip/sip_tag.h>
#include <sofia-sip/tport_tag.h>
#include <stdio.h>

#define RECEIVE_BUFFER (4 << 20)

static const char answer[] = "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n"
			     "m=audio 20000 RTP/AVP 8 101\r\na=rtpmap:8 PCMA/8000\r\n"
			     "a=rtpmap:101 telephone-event/8000\r\n";

static nta_agent_t *agent;

static int take_ack(void *unused, nta_incoming_t *invite, const sip_t *ack)
{
	(void)unused, (void)ack;
	nta_incoming_destroy(invite);
	return 0;
}

static int take_bye(void *unused, nta_leg_t *dialog, nta_incoming_t *request, const sip_t *message)
{
	(void)unused, (void)request;
	if (message->sip_request->rq_method == sip_method_bye)
		nta_leg_destroy(dialog);
	return 200;
}

static int take_invite(void *unused, nta_leg_t *default_leg, nta_incoming_t *request, const sip_t *invite)
{
	const sip_contact_t *contact = nta_agent_contact(agent);
	nta_leg_t *dialog;

	(void)unused, (void)default_leg;
	if (invite->sip_request->rq_method != sip_method_invite)
		return 481;
	heap_prefer_huge_pages(); /* as the MGCF does */
	dialog = nta_leg_tcreate(agent, take_bye, NULL, SIPTAG_CALL_ID(invite->sip_call_id),
				 SIPTAG_FROM(invite->sip_to), SIPTAG_TO(invite->sip_from), TAG_END());
	if (!dialog)
		return 500;
	nta_leg_tag(dialog, nta_incoming_tag(request, NULL));
	nta_leg_server_route(dialog, invite->sip_record_route, invite->sip_contact);
	nta_incoming_bind(request, take_ack, NULL);
	nta_incoming_treply(request, SIP_100_TRYING, TAG_END());
	nta_incoming_treply(request, SIP_180_RINGING, SIPTAG_CONTACT(contact), TAG_END());
	nta_incoming_treply(request, SIP_200_OK, SIPTAG_CONTACT(contact), SIPTAG_CONTENT_TYPE_STR("application/sdp"),
			    SIPTAG_PAYLOAD_STR(answer), TAG_END());
	return 0;
}

int main(int argc, char **argv)
{
	char uri[128];
	su_root_t *root;

	if (argc != 2) {
		fputs("Usage: sip_responder HOST:PORT\n", stderr);
		return 2;
	}
	snprintf(uri, sizeof(uri), "sip:%s;transport=udp", argv[1]);
	su_init();
	root = su_root_create(NULL);
	su_root_threading(root, 0);
	agent = nta_agent_create(root, URL_STRING_MAKE(uri), NULL, NULL, NTATAG_UA(1), TPTAG_UDP_RMEM(RECEIVE_BUFFER),
				 TAG_END());
	if (!agent || !nta_leg_tcreate(agent, take_invite, NULL, NTATAG_NO_DIALOG(1), TAG_END())) {
		fprintf(stderr, "cannot listen at %s\n", argv[1]);
		return 1;
	}
	fputs("listening\n", stderr);
	su_root_run(root);
	return 0;
}
