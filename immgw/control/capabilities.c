/* Answers AuditCapability with possible values (H.248.1 §7.2.6). */
#include "common/media/codec.h"
#include "common/media/negotiation.h"
#include "immgw/control/audit.h"
#include "immgw/control/change.h"

#define WIDEBAND_RATE 16000

static void write_range(const struct audit *audit, uint32_t id, const struct package_property *row)
{
	struct h248_parameter *property;

	if (!row->set) {
		h248_add_property(audit->message, audit->reply, id, audit_property_value(audit, row));
		return;
	}
	property = h248_add_property(audit->message, audit->reply, id, row->least);
	h248_add_number(audit->message, property, row->most);
	property->relation = row->most - row->least == 1 ? H248_ALTERNATIVES : H248_RANGE;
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

static void write_events(const struct audit *audit)
{
	for (uint32_t id = 0; (id = package_next_event(id, audit->kinds));)
		if (audit_asks(audit, H248_AUDIT_EVENT, id))
			h248_add_event(audit->message, h248_events(audit->message, audit->reply, H248_REQUEST_ALL), id);
}

static void write_signals(const struct audit *audit)
{
	for (uint32_t id = 0; (id = package_next_signal(id, audit->kinds));) {
		const struct package_signal *row = package_find_signal(id, audit->kinds);
		struct h248_signal *signal;

		if (!audit_asks(audit, H248_AUDIT_SIGNAL, id))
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

	audit_each_property(audit, write_range);
	if (audit->kinds & ON_ROOT)
		widened.kinds |= ON_BEARERS;
	if (widened.kinds & ON_RTP && audit_asks(audit, H248_AUDIT_LOCAL_PROPERTY, 0))
		write_sessions(audit);
	write_events(&widened);
	write_signals(&widened);
}
