/*
 * Saves a call, and takes it over. One that cannot go on, since it was not answered or the configuration has changed,
 * is cleared: its SIP side and its context here, its circuit by the reset that all but the restored ones get.
 */
#include "mgcf/call/saved.h"

#include "mgcf/call/bicc.h"
#include "mgcf/cs/saved.h"
#include "mgcf/gateway/saved.h"
#include "mgcf/sip/saved.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <strings.h>

#define CLEARING_CAUSE CAUSE_TEMPORARY_FAILURE

/* A call while it is being restored. */
struct restoration {
	struct call_control *control;
	struct archive *archive;
	struct call_record record;
	const struct config_section *peer, *trunk;
	struct sip_session *session;
	struct gateway *gateway;
	struct gateway_context *context;
	struct fault fault; /* why it cannot go on */
};

static void archive_party(struct archive *record, const char *name, struct record_number *number)
{
	struct archive archive = archive_part(record, name);

	ARCHIVE_TEXT(&archive, "digits", number->digits);
	ARCHIVE_TEXT(&archive, "nature", number->nature);
}

/* All that its call record needs, should nothing else of the call be usable. */
static void archive_call_record(struct archive *call, struct call_record *record)
{
	struct archive archive = archive_part(call, "call");

	ARCHIVE_FLAG(&archive, "from_ims", record->from_ims);
	ARCHIVE_REQUIRED_TEXT(&archive, "from", record->source);
	ARCHIVE_TEXT(&archive, "to", record->destination);
	ARCHIVE_TEXT(&archive, "route", record->route);
	archive_party(&archive, "calling", &record->calling);
	archive_party(&archive, "called", &record->called);
	ARCHIVE_FLAG(&archive, "calling_restricted", record->calling_restricted);
	ARCHIVE_FLAG(&archive, "emergency", record->emergency);
	ARCHIVE_MOMENT(&archive, "started", record->started_at);
	ARCHIVE_MOMENT(&archive, "alerted", record->alerted_at);
	ARCHIVE_MOMENT(&archive, "answered", record->answered_at);
	ARCHIVE_TEXT(&archive, "call_id", record->call_id);
	ARCHIVE_TEXT(&archive, "charging_id", record->charging_id);
	ARCHIVE_TEXT(&archive, "circuit", record->circuit);
	ARCHIVE_TEXT(&archive, "gateway", record->gateway);
	ARCHIVE_TEXT(&archive, "ims_codec", record->ims_codec);
	ARCHIVE_TEXT(&archive, "cs_codec", record->cs_codec);
}

/* The codecs as Q.765.5 codes them, each after its length. The first is the selected one. */
static void save_codecs(struct archive *archive, const struct bicc *bicc)
{
	uint8_t octets[(1 + CS_CODEC_LIST_MAX) * (1 + CS_CODEC_OCTETS_MAX)];
	struct writer writer = writer_of(octets, sizeof(octets));

	for (size_t i = 0; bicc->selected.organisation && i <= bicc->available.count; i++) {
		size_t start = writer.length;

		writer_u8(&writer, 0);
		cs_codec_encode(&writer, i ? &bicc->available.items[i - 1] : &bicc->selected);
		writer_patch_u8(&writer, start, (uint8_t)(writer.length - start - 1));
	}
	archive_octets(archive, "codecs", writer_written(&writer));
}

static void restore_codecs(struct archive *archive, struct bicc *bicc)
{
	struct reader reader = reader_of(archive_octets(archive, "codecs", slice_of(NULL, 0)));

	for (size_t i = 0; reader_left(&reader) && archive_require(archive, "codecs", i <= CS_CODEC_LIST_MAX); i++) {
		struct cs_codec *codec = i ? &bicc->available.items[bicc->available.count++] : &bicc->selected;

		archive_require(archive, "codecs",
				cs_codec_decode(codec, reader_slice(&reader, reader_u8(&reader))) == 0);
	}
}

static void archive_answered(struct archive *record, struct call *call)
{
	struct archive archive = archive_part(record, "answered");

	ARCHIVE_FLAG(&archive, "data", call->data);
	ARCHIVE_FLAG(&archive, "held_by_ims", call->held_by_ims);
	ARCHIVE_FLAG(&archive, "held_by_cs", call->held_by_cs);
	ARCHIVE_FLAG(&archive, "heard_fax", call->heard_fax);
	ARCHIVE_FLAG(&archive, "heard_answer_tone", call->heard_answer_tone);
	ARCHIVE_FLAG(&archive, "echo_cancelling", call->bearer.echo_cancelling);
	if (!call->bicc)
		return;
	archive = archive_part(record, "bicc");
	ARCHIVE_FLAG(&archive, "negotiated", call->bicc->negotiated);
	ARCHIVE_FLAG(&archive, "can_modify", call->bicc->can_modify);
	if (archive_is_read(record))
		restore_codecs(&archive, call->bicc);
	else
		save_codecs(&archive, call->bicc);
}

void call_save(struct call *call, struct archive *archive)
{
	struct cs_codec_text cs_codec;
	struct call_record record = report_describe(call, &cs_codec);
	struct archive part;

	archive_call_record(archive, &record);
	if (call->sip) {
		part = archive_part(archive, "sip");
		sip_session_save(call->sip, &part);
	}
	if (bearer_context_id(call)) {
		part = archive_part(archive, "context");
		gateway_context_save(call->bearer.context, &part);
	}
	if (call->setup || !call->cs)
		return;
	part = archive_part(archive, "circuit");
	cs_call_save(call->cs, &part);
	archive_answered(archive, call);
}

/* Restoring */

static struct sip_end clearing_end(const struct call_control *control)
{
	return (struct sip_end){ .status = cause_to_status(control->config, CLEARING_CAUSE), .cause = CLEARING_CAUSE };
}

/* The first reason stands. */
static int give_up(struct restoration *restoration, const struct fault *fault)
{
	if (!*restoration->fault.text)
		restoration->fault = *fault;
	return -EINVAL;
}

static const struct config_section *find_section(struct restoration *restoration,
						 const struct config_section_type *type, const char *name)
{
	const struct config_section *section = name ? config_find(restoration->control->config, type, name) : NULL;
	struct fault fault;

	if (!section) {
		fault_set(&fault, 0, "[%s %s] is no longer configured", type->name, name ? name : "");
		give_up(restoration, &fault);
	}
	return section;
}

static void restore_session(struct restoration *restoration)
{
	const struct call_record *record = &restoration->record;
	struct archive part = archive_part(restoration->archive, "sip");
	struct sip_end end = clearing_end(restoration->control);
	struct sip_saved_call call = { NULL, record->call_id, record->charging_id, !record->from_ims };
	struct fault fault;

	restoration->peer = find_section(restoration, &sip_peer_section_type,
					 record->from_ims ? record->source : record->destination);
	if (!restoration->peer)
		return;
	call.peer = sip_endpoint_peer(restoration->control->sip, restoration->peer);
	restoration->session = sip_session_restore(&call, &part, &end, &fault);
	if (!restoration->session)
		give_up(restoration, &fault);
}

static void restore_context(struct restoration *restoration)
{
	struct archive part = archive_part(restoration->archive, "context");
	struct fault fault = { .text = "it had lost its context" };

	if (!find_section(restoration, &gateway_section, restoration->record.gateway))
		return;
	restoration->gateway = gateway_find(restoration->control->gateways, restoration->record.gateway);
	if (part.object)
		restoration->context = gateway_context_restore(restoration->gateway, &part, &fault);
	if (!restoration->context)
		give_up(restoration, &fault);
}

static const struct cs_trunk_config *trunk_of(const struct restoration *restoration)
{
	return container_of(restoration->trunk, struct cs_trunk_config, section);
}

static void check_trunk(struct restoration *restoration)
{
	const struct call_record *record = &restoration->record;
	struct fault fault;

	restoration->trunk =
		find_section(restoration, &cs_trunk_section, record->from_ims ? record->destination : record->source);
	if (!restoration->trunk || !restoration->gateway)
		return;
	if (strcasecmp(trunk_of(restoration)->gateway, record->gateway) != 0 ||
	    (trunk_of(restoration)->protocol == CS_PROTOCOL_BICC) != archive_has(restoration->archive, "bicc")) {
		fault_set(&fault, 0, "[trunk %s] now has another gateway or protocol", restoration->trunk->name);
		give_up(restoration, &fault);
	}
}

static struct number number_of(const struct record_number *saved)
{
	struct number number = { 0 };

	slice_copy(slice_of_string(saved->digits ? saved->digits : ""), number.digits, sizeof(number.digits));
	for (enum number_nature nature = 0; saved->nature && nature < NUMBER_AUTOMATIC; nature++)
		if (strcmp(number_nature_names[nature], saved->nature) == 0)
			number.nature = nature;
	return number;
}

static struct call *create_call(const struct restoration *restoration)
{
	const struct call_record *record = &restoration->record;
	const struct config_section *route =
		record->route ? config_find(restoration->control->config, &route_section, record->route) : NULL;
	struct call_control *control = restoration->control;
	struct call *call;

	control->last_call_id = record->id - 1;
	call = call_create(control, record->from_ims ? restoration->peer : restoration->trunk);
	if (!call)
		return NULL;
	TAILQ_REMOVE(&control->calls, call, entry);
	TAILQ_INSERT_HEAD(&control->calls, call, entry);
	call->destination = record->from_ims ? restoration->trunk : restoration->peer;
	call->emergency = record->emergency;
	call->calling = number_of(&record->calling);
	call->called = number_of(&record->called);
	call->started_at = record->started_at;
	call->answered_at = record->answered_at;
	call->report.alerted_at = record->alerted_at;
	call->report.calling_restricted = record->calling_restricted;
	call->report.route = route ? route->name : NULL;
	return call;
}

static void resume_bearer(struct call *call, const struct restoration *restoration, const struct media_agreement *media)
{
	struct gateway_context_options options = { call->from_ims ? GATEWAY_SIDE_IMS : GATEWAY_SIDE_CS, call->emergency,
						   call->subject };
	struct bearer *bearer = &call->bearer;

	gateway_context_resume(restoration->context, &options, &bearer_handler, call, &media->local);
	bearer->gateway = restoration->gateway;
	bearer->context = restoration->context;
	bearer->has_ims = bearer->has_circuit = bearer->described = bearer->has_remote = true;
	bearer->local = media->local;
	bearer->remote = media->remote;
	bearer->reserved = media->local.address;
}

/* Nothing can fail from here on. */
static void resume(struct call *call, const struct restoration *restoration)
{
	struct media_agreement media;

	call->sip = restoration->session;
	call->peer = sip_endpoint_peer(call->control->sip, restoration->peer);
	sip_session_resume(call->sip, &call_sip_handler, call, &media);
	resume_bearer(call, restoration, &media);
	answered_resume(call);
	if (call->bicc) {
		call->bicc->call = call;
		call->bicc->trunk = trunk_of(restoration);
		bicc_codec_resume(call->bicc);
	}
	call_rename(call);
	log_info(call->subject, "taken over");
}

static int take_over(struct restoration *restoration)
{
	bool is_bicc = trunk_of(restoration)->protocol == CS_PROTOCOL_BICC;
	struct archive part = archive_part(restoration->archive, "circuit");
	struct cs_trunk *trunk = cs_find_trunk(restoration->control->cs, restoration->trunk->name);
	struct fault fault = { .text = "out of memory" };
	struct call *call = create_call(restoration);

	if (call && is_bicc)
		call->bicc = calloc(1, sizeof(*call->bicc));
	if (call && (call->bicc || !is_bicc)) {
		archive_answered(restoration->archive, call);
		call->cs = cs_call_restore(trunk, &part, call->from_ims, call, &fault);
	}
	if (call && call->cs) {
		resume(call, restoration);
		return 0;
	}
	if (call)
		call_destroy(call);
	return give_up(restoration, &fault);
}

static void clear(struct restoration *restoration)
{
	struct sip_end end = clearing_end(restoration->control);
	struct call_record *record = &restoration->record;

	if (restoration->session)
		sip_session_end(restoration->session, &end);
	gateway_context_discard(restoration->context);
	record->cause = CLEARING_CAUSE;
	record->sip_status = record->from_ims && !record->answered_at ? end.status : 0;
	recorder_finish(restoration->control->recorder, record);
}

/* A clock that is behind the other host's must not make a call end before it began. */
static void keep_in_the_past(struct call_record *record, uint64_t now)
{
	uint64_t *moments[] = { &record->answered_at, &record->alerted_at, &record->started_at };

	for (size_t i = 0; i < ARRAY_SIZE(moments); i++)
		if (*moments[i] && (int64_t)(*moments[i] - now) > 0)
			*moments[i] = now;
}

enum call_restoration call_restore(struct call_control *control, uint64_t id, struct archive *archive)
{
	struct restoration restoration = { control, archive, .record.id = id };
	struct call_record *record = &restoration.record;
	char subject[sizeof("call 18446744073709551615")];

	snprintf(subject, sizeof(subject), "call %" PRIu64, id);
	archive_call_record(archive, record);
	if (archive_failed(archive)) {
		log_limited(subject, "its saved record is refused: %s", archive->record->fault.text);
		return CALL_REFUSED;
	}
	keep_in_the_past(record, archive->record->options.now);
	if (!record->answered_at)
		fault_set(&restoration.fault, 0, "it was not answered");
	restore_session(&restoration);
	restore_context(&restoration);
	check_trunk(&restoration);
	if (!*restoration.fault.text && !archive_failed(archive) && take_over(&restoration) == 0)
		return CALL_TAKEN_OVER;

	if (archive_failed(archive))
		log_limited(subject, "cleared, since its saved record is refused: %s", archive->record->fault.text);
	else if (record->answered_at)
		log_limited(subject, "cleared, not taken over: %s", restoration.fault.text);
	else
		log_info(subject, "cleared, since it was not answered");
	clear(&restoration);
	return archive_failed(archive) ? CALL_REFUSED : CALL_CLEARED;
}
