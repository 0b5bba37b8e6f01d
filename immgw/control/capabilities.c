/* Answers AuditCapability with possible values (H.248.1 §7.2.6). */
#include "common/media/codec.h"
#include "common/media/negotiation.h"
#include "immgw/control/audit.h"
#include "immgw/control/change.h"

#define WIDEBAND_RATE 16000

static void write_possible_values(const struct audit *audit, uint32_t id)
{
	const struct package_property *row = package_find_property(id, audit->kinds);
	struct h248_parameter *property;
	bool is_range;

	if (!row->set && !row->read)
		audit_write_property(audit, id);
	if (!row->most)
		return;
	property = h248_add_property(audit->message, audit->reply, id, row->least);
	if (row->least == row->most || audit->message->arena.failed)
		return;
	is_range = property->name.item->type == H248_TYPE_INTEGER;
	for (int64_t value = is_range ? row->most : row->least + 1; value <= row->most; value++)
		h248_add_number(audit->message, property, value);
	if (!property->name.item->list)
		property->relation = is_range ? H248_RANGE : H248_ALTERNATIVES;
}

static void offer_format(struct media_description *offer, enum media_codec codec, uint32_t clock_rate)
{
	const struct media_codec_facts *facts = &media_codecs[codec];
	bool is_static = facts->static_payload_type >= 0 && clock_rate == facts->clock_rate;
	const struct media_format format = {
		.codec = codec,
		.payload_type = is_static ? (size_t)facts->static_payload_type
					  : MEDIA_PAYLOAD_TYPE_DYNAMIC + offer->format_count,
		.clock_rate = clock_rate,
	};

	media_add_format(offer, &format);
}

/* One alternative with every codec, and one for T.38. */
static void write_sessions(const struct audit *audit)
{
	struct media_description offer = { .choose_address = true, .choose_port = true };
	struct media_description fax;

	for (enum media_codec codec = 0; codec < MEDIA_CODEC_COUNT; codec++) {
		offer_format(&offer, codec, media_codecs[codec].clock_rate);
		if (!media_codecs[codec].primary)
			offer_format(&offer, codec, WIDEBAND_RATE);
	}
	media_descriptor_add_session(audit->message, audit->reply, MEDIA_END_LOCAL, &offer);
	media_offer_t38(&fax, &offer);
	media_descriptor_add_session(audit->message, audit->reply, MEDIA_END_LOCAL, &fax);
}

static void write_cs_codecs(const struct audit *audit)
{
	struct cs_codec codec;

	for (enum media_codec ours = 0; ours < MEDIA_CODEC_COUNT; ours++)
		if (cs_codec_from_format(&codec, &(struct media_format){ .codec = ours }) == 0)
			h248_add_bearer(audit->message, h248_local(audit->message, audit->reply),
					&(struct h248_bearer){ .codec = bearer_service_codec(&codec) });
}

static void write_events(const struct audit *audit)
{
	for (uint32_t id = 0; (id = package_next_event(id, audit->kinds));)
		if (audit_asks(audit, H248_AUDIT_EVENT, id) &&
		    h248_profile_has_item(audit->controller->profile, H248_EVENT, id))
			h248_add_event(audit->message, h248_events(audit->message, audit->reply, H248_REQUEST_ALL), id);
}

static bool profile_has_signal(const struct h248_profile *profile, uint32_t id)
{
	bool plays_list = id == H248_DG_PT || id == H248_CG_PT || id == H248_TONEGEN_PT;

	return h248_profile_has_item(profile, H248_SIGNAL, id) &&
	       (!plays_list || profile->features & H248_FEATURE_PLAY_TONE);
}

static void write_signals(const struct audit *audit)
{
	for (uint32_t id = 0; (id = package_next_signal(id, audit->kinds));) {
		const struct package_signal *row = package_find_signal(id, audit->kinds);
		struct h248_signal *signal;

		if (!audit_asks(audit, H248_AUDIT_SIGNAL, id) || !profile_has_signal(audit->controller->profile, id))
			continue;
		signal = h248_add_signal(audit->message, h248_signals(audit->message, audit->reply), id);
		if (row->offer)
			row->offer(audit->message, signal, audit->controller->gateway->media->sounds);
	}
}

/* ROOT stands for the gateway, and lists the media, events and signals of any termination. */
void capabilities_write(const struct audit *audit)
{
	struct audit widened = *audit;

	audit_each_property(audit, write_possible_values);
	widened.kinds = audit_widen(audit->kinds);
	if (widened.kinds & ON_RTP && audit_asks(audit, H248_AUDIT_LOCAL_PROPERTY, 0))
		write_sessions(audit);
	if (audit->kinds & ON_FRAMED && audit_asks(audit, H248_AUDIT_LOCAL_PROPERTY, 0))
		write_cs_codecs(audit);
	write_events(&widened);
	write_signals(&widened);
}
