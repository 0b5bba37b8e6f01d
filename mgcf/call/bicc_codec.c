/*
 * Codec negotiation between SDP and the BICC codec list, and a change of codec in mid-call.
 *
 * The aim is the same codec and modes on both sides, which needs no transcoder. Whatever fails on the way there
 * leaves the bearer as it was, and the gateway transcodes.
 */
#include "common/base/counter.h"
#include "common/media/codec.h"
#include "mgcf/call/bicc.h"

COUNTER(codec_modifications, "Changes of a BICC bearer's codec in mid-call");
COUNTER(codec_modifications_failed, "Such changes that failed or were refused, after which the call went on");

/* Lists */

static bool intersect_with_list(struct cs_codec *common, const struct cs_codec *codec, const struct cs_codec_list *list)
{
	for (size_t i = 0; i < list->count; i++)
		if (cs_codec_intersect(common, codec, &list->items[i]))
			return true;
	return false;
}

static void add_once(struct cs_codec_list *list, const struct cs_codec *codec)
{
	for (size_t i = 0; i < list->count; i++)
		if (cs_codec_equal(&list->items[i], codec))
			return;
	if (list->count < CS_CODEC_LIST_MAX)
		list->items[list->count++] = *codec;
}

bool bicc_codec_is_allowed(const struct bicc *bicc, const struct cs_codec *codec)
{
	struct media_format format;
	struct cs_codec common;

	return cs_codec_to_format(&format, codec) == 0 && intersect_with_list(&common, codec, &bicc->trunk->codecs) &&
	       cs_codec_matches_format(&common, &format);
}

struct cs_codec bicc_codec_default(const struct bicc *bicc)
{
	const struct cs_codec_list *own = &bicc->trunk->codecs;

	for (size_t i = 0; i < own->count; i++)
		if (own->items[i].organisation == CS_CODEC_ITU)
			return own->items[i];
	return (struct cs_codec){ .organisation = CS_CODEC_ITU, .type = CS_CODEC_G711_A };
}

void bicc_codec_offer(const struct bicc *bicc, const struct media_format *formats, size_t count,
		      struct cs_codec_list *list)
{
	const struct cs_codec_list *own = &bicc->trunk->codecs;
	struct cs_codec codec, common;

	for (size_t i = 0; i < count; i++) {
		if (cs_codec_from_format(&codec, &formats[i]) < 0)
			continue;
		/* A caller that takes any modes leaves the trunk's entry as wide as it is. */
		for (size_t j = 0; j < own->count; j++)
			if (cs_codec_intersect(&common, &codec, &own->items[j]))
				add_once(list, formats[i].amr.mode_set ? &common : &own->items[j]);
	}
	for (size_t j = 0; j < own->count; j++)
		add_once(list, &own->items[j]);
}

const struct cs_codec *bicc_codec_choose(struct bicc *bicc, const struct cs_codec_list *offered,
					 const struct sip_peer *peer)
{
	struct cs_codec_list *available = &bicc->available;
	struct media_format format;
	struct cs_codec common;

	available->count = 0;
	for (size_t i = 0; i < offered->count; i++)
		if (intersect_with_list(&common, &offered->items[i], &bicc->trunk->codecs))
			add_once(available, &common);
	for (size_t i = 0; peer && i < available->count; i++)
		if (cs_codec_to_format(&format, &available->items[i]) == 0 && sip_peer_allows_format(peer, &format))
			return &available->items[i];
	return available->count ? &available->items[0] : NULL;
}

void bicc_codec_put_first(const struct bicc *bicc, struct sip_setup *invite)
{
	struct cs_codec_list list = { 0 };

	add_once(&list, &bicc->selected);
	for (size_t i = 0; i < bicc->available.count; i++)
		add_once(&list, &bicc->available.items[i]);
	for (size_t i = 0; i < list.count && invite->format_count < SIP_FORMATS_MAX; i++)
		if (cs_codec_to_format(&invite->formats[invite->format_count], &list.items[i]) == 0)
			invite->format_count++;
}

static const struct media_format *ims_format(const struct bicc *bicc)
{
	const struct bearer *bearer = &bicc->call->bearer;

	return bearer->has_remote ? media_primary_format(&bearer->remote) : NULL;
}

/* The present format counts as reviewed: if the peer keeps it, we do not change the bearer back. */
void bicc_codec_tell_ims(struct bicc *bicc)
{
	struct media_format format;

	log_info(bicc->call->subject, "the bearer's codec is %s", cs_codec_text(&bicc->selected).text);
	if (ims_format(bicc))
		bicc->reviewed = *ims_format(bicc);
	if (bicc->call->sip && cs_codec_to_format(&format, &bicc->selected) == 0)
		sip_session_prefer_format(bicc->call->sip, &format);
}

/* Modification. The end that asks for it initialises the user plane anew, once the other is ready. */

enum state { STEADY, AWAIT_AGREEMENT, MODIFYING, RESERVING, AWAIT_MODIFICATION };

static void propose(struct bicc *bicc, enum bat_action action, const struct cs_codec *codec)
{
	bicc->proposed = *codec;
	bicc_send(bicc, &(struct bat){ .action = action, .selected = *codec, .codecs = bicc->available });
	fsm_enter(&bicc->fsm, AWAIT_AGREEMENT);
}

static void follow_ims(struct fsm *fsm, const struct fsm_event *event)
{
	struct bicc *bicc = bicc_of(fsm);
	const struct media_format *format = ims_format(bicc);
	struct cs_codec wanted, common;

	(void)event;
	if (!bicc->negotiated || !bicc->can_modify || bicc->call->setup || !bearer_is_ready(bicc->call) || !format ||
	    (media_formats_match(format, &bicc->reviewed) && format->amr.mode_set == bicc->reviewed.amr.mode_set))
		return;
	bicc->reviewed = *format;
	if (cs_codec_matches_format(&bicc->selected, format) || cs_codec_from_format(&wanted, format) < 0)
		return;
	for (size_t i = 0; i < bicc->available.count; i++) {
		if (cs_codec_intersect(&common, &bicc->available.items[i], &wanted)) {
			if (!cs_codec_equal(&common, &bicc->selected))
				propose(bicc, BAT_MODIFY_CODEC, &common);
			return;
		}
	}
}

static void negotiate(struct fsm *fsm, const struct fsm_event *event)
{
	struct bicc *bicc = bicc_of(fsm);
	struct cs_codec_list before = bicc->available;
	const struct cs_codec *best = bicc_codec_choose(bicc, &bicc_event_of(event)->bat->codecs, bicc->call->peer);

	if (best && bicc->negotiated && bicc->can_modify) {
		propose(bicc, BAT_MODIFY_TO_SELECTED_CODEC, best);
		return;
	}
	bicc->available = before;
	bicc_send(bicc, &(struct bat){ .action = BAT_MID_CALL_NEGOTIATION_FAILED });
}

static void adopt(struct bicc *bicc)
{
	counter_increment(&codec_modifications);
	bicc->selected = bicc->proposed;
	bicc_codec_tell_ims(bicc);
	fsm_enter(&bicc->fsm, STEADY);
}

static void modify(struct fsm *fsm, const struct fsm_event *event)
{
	struct bicc *bicc = bicc_of(fsm);

	(void)event;
	if (cs_codec_equal(&bicc->proposed, &bicc->selected)) {
		fsm_enter(fsm, STEADY);
		return;
	}
	bearer_change_codec(bicc->call, gateway_modify_bearer_characteristics, &bicc->proposed);
	fsm_enter(fsm, MODIFYING);
}

static void consider(struct fsm *fsm, const struct fsm_event *event)
{
	const struct bat *request = bicc_event_of(event)->bat;
	struct bicc *bicc = bicc_of(fsm);
	bool changes = request->selected.organisation && !cs_codec_equal(&request->selected, &bicc->selected);

	if (!bicc->negotiated || (changes && !(bicc->can_modify && bicc_codec_is_allowed(bicc, &request->selected)))) {
		counter_increment(&codec_modifications_failed);
		bicc_send(bicc, &(struct bat){ .action = BAT_CODEC_MODIFICATION_FAILED });
		fsm_enter(fsm, STEADY);
		return;
	}
	if (request->codecs.count)
		bicc_codec_choose(bicc, &request->codecs, NULL);
	bicc->proposed = request->selected;
	if (changes)
		bearer_change_codec(bicc->call, gateway_reserve_bearer_characteristics, &bicc->proposed);
	else
		bicc_send(bicc, &(struct bat){ .action = BAT_CODEC_MODIFIED });
	fsm_enter(fsm, changes ? RESERVING : STEADY);
}

/* When two requests cross, that of the end which sent the IAM stands, and the other lapses unanswered. */
static void resolve_collision(struct fsm *fsm, const struct fsm_event *event)
{
	if (!bicc_of(fsm)->call->from_ims)
		consider(fsm, event);
}

static void agree(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	bicc_send(bicc_of(fsm), &(struct bat){ .action = BAT_CODEC_MODIFIED });
	fsm_enter(fsm, AWAIT_MODIFICATION);
}

static void succeed(struct fsm *fsm, const struct fsm_event *event)
{
	struct bicc *bicc = bicc_of(fsm);

	(void)event;
	if (fsm->state == AWAIT_MODIFICATION)
		bearer_change_codec(bicc->call, gateway_confirm_bearer_characteristics, &bicc->proposed);
	adopt(bicc);
}

static void fall_back(struct fsm *fsm, const struct fsm_event *event)
{
	struct bicc *bicc = bicc_of(fsm);

	log_info(bicc->call->subject, "no change to %s: %s stays", cs_codec_text(&bicc->proposed).text,
		 cs_codec_text(&bicc->selected).text);
	counter_increment(&codec_modifications_failed);
	if (event->type != BICC_MODIFICATION_FAILED)
		bicc_send(bicc, &(struct bat){ .action = BAT_CODEC_MODIFICATION_FAILED });
	if (fsm->state == AWAIT_MODIFICATION || (fsm->state == RESERVING && event->type != BICC_BEARER_NOT_MODIFIED))
		bearer_change_codec(bicc->call, gateway_confirm_bearer_characteristics, &bicc->selected);
	fsm_enter(fsm, STEADY);
}

/* The IMS side may have moved on while the bearer was being changed. */
static void review(struct fsm *fsm)
{
	follow_ims(fsm, NULL);
}

static const struct fsm_state states[] = {
	[STEADY] = { "steady", .enter = review },
	[AWAIT_AGREEMENT] = { "await-agreement", "bearer_timeout", .timer_ms = bicc_timeout_ms },
	[MODIFYING] = { "modifying", "bearer_timeout", .timer_ms = bicc_timeout_ms },
	[RESERVING] = { "reserving", "bearer_timeout", .timer_ms = bicc_timeout_ms },
	[AWAIT_MODIFICATION] = { "await-modification", "bearer_timeout", .timer_ms = bicc_timeout_ms },
};

#define CHANGING (FSM_IN(MODIFYING) | FSM_IN(AWAIT_MODIFICATION))

static const struct fsm_rule rules[] = {
	{ FSM_IN(STEADY), BICC_REVIEW_CODEC, follow_ims },
	{ FSM_IN(STEADY), BICC_NEGOTIATE, negotiate },
	{ FSM_IN(AWAIT_AGREEMENT), BICC_CODEC_MODIFIED, modify },

	{ FSM_IN(STEADY), BICC_MODIFY_CODEC, consider },
	{ FSM_IN(AWAIT_AGREEMENT), BICC_MODIFY_CODEC, resolve_collision },
	{ FSM_IN(RESERVING), BICC_CHARACTERISTICS_RESERVED, agree },

	{ CHANGING, BICC_BEARER_MODIFIED, succeed },
	{ CHANGING | FSM_IN(RESERVING), BICC_BEARER_NOT_MODIFIED, fall_back },
	{ FSM_IN(AWAIT_AGREEMENT) | FSM_IN(RESERVING) | FSM_IN(AWAIT_MODIFICATION), BICC_MODIFICATION_FAILED,
	  fall_back },
	{ FSM_ANY_STATE, BICC_TIMEOUT, fall_back },
};

static const struct fsm_table machine = {
	"BICC codec", states, bicc_event_names, rules, ARRAY_SIZE(rules), BICC_TIMEOUT
};

void bicc_codec_start(struct bicc *bicc)
{
	fsm_stop(&bicc->fsm);
	fsm_init(&bicc->fsm, &machine, bicc->call->control->loop, bicc->call->subject);
	fsm_enter(&bicc->fsm, STEADY);
}

void bicc_codec_resume(struct bicc *bicc)
{
	if (ims_format(bicc))
		bicc->reviewed = *ims_format(bicc);
	bicc_codec_start(bicc);
}
