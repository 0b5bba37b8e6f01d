/*
 * threegcsd and threegcsden, the circuit switched data packages (TS 29.232 §15.2.1 and §15.2.5), for the one service
 * that needs no interworking function: transparent data at 64 kbit/s. Any other gets error 449.
 */
#include "common/base/cursor.h"
#include "immgw/control/packages/packages.h"

#define CLEAR_CHANNEL_RATE 64000

/* The bearer capability of TS 24.008 §10.5.4.5, as Wireshark reads it. The code of the rate is unconfirmed. */
#define CAPABILITY_IDENTIFIER 0x04
#define LAST_OF_GROUP 0x80
#define GROUP_OCTETS_MAX 8
#define TRANSFER_CAPABILITY_MASK 0x07 /* of octet 3 */
#define TRANSFER_SPEECH 0
#define TRANSFER_UNRESTRICTED 1
#define OCTET_6C 3
#define NOT_TRANSPARENT_MASK 0x60
#define OCTET_6D 4
#define USER_RATE_MASK 0x1f
#define USER_RATE_64000 0x08

/* An octet and its extensions. Those that are absent are 0. */
static void read_group(struct reader *reader, uint8_t group[GROUP_OCTETS_MAX])
{
	memset(group, 0, GROUP_OCTETS_MAX);
	for (size_t i = 0; i < GROUP_OCTETS_MAX; i++)
		if ((group[i] = reader_u8(reader)) & LAST_OF_GROUP)
			return;
}

static bool is_transparent_64k(struct reader *reader)
{
	uint8_t group[GROUP_OCTETS_MAX];

	read_group(reader, group); /* octet 4 */
	read_group(reader, group); /* octet 5 */
	read_group(reader, group);
	return !reader->failed && !(group[OCTET_6C] & NOT_TRANSPARENT_MASK) &&
	       (group[OCTET_6D] & USER_RATE_MASK) == USER_RATE_64000;
}

static int read_capability(const struct properties *properties, const struct h248_parameter *property,
			   struct fault *fault)
{
	const struct h248_value *value = STAILQ_FIRST(&property->values);
	struct reader element = reader_of(value->bytes);
	uint8_t identifier = reader_u8(&element), octet_3[GROUP_OCTETS_MAX];
	struct reader content = reader_of(reader_slice(&element, reader_u8(&element)));
	unsigned transfer;

	read_group(&content, octet_3);
	transfer = octet_3[0] & TRANSFER_CAPABILITY_MASK;
	if (identifier != CAPABILITY_IDENTIFIER || content.failed ||
	    !(transfer == TRANSFER_SPEECH || (transfer == TRANSFER_UNRESTRICTED && is_transparent_64k(&content))))
		return package_refuse_value(property, value, fault);
	properties->settings->clear_channel = transfer == TRANSFER_UNRESTRICTED;
	return 0;
}

/* A GSM channel needs rate adaptation. */
static int refuse_channel_coding(const struct properties *properties, const struct h248_parameter *property,
				 struct fault *fault)
{
	(void)properties;
	return package_refuse_value(property, STAILQ_FIRST(&property->values), fault);
}

static void set_bitrate(const struct properties *properties, uint16_t id, int64_t value)
{
	(void)id;
	(void)value;
	properties->settings->clear_channel = true;
}

static void write_bitrate(struct h248_message *message, struct h248_command *reply, const struct properties *properties,
			  uint32_t id)
{
	if (properties->settings->clear_channel)
		h248_add_property(message, reply, id, CLEAR_CHANNEL_RATE);
}

static int activate(const struct h248_signal *request, const struct termination *termination,
		    struct termination_change *change, struct fault *fault)
{
	(void)termination;
	if (!change->settings.clear_channel)
		return fault_set(fault, H248_ERROR_UNKNOWN_VALUE, "%s is only for transparent data at 64 kbit/s",
				 H248_NAME_TEXT(&request->name));
	change->activates_data = true;
	return 0;
}

static void report_result(struct h248_message *message, struct h248_event *event, const struct observation *observation)
{
	(void)observation;
	h248_add_observed_parameter(message, event, H248_THREEGCSD_PROTRES_RESULT, H248_PROTRES_SUCCESS);
}

// clang-format off
#define CSD_PROPERTIES \
	{ H248_ITEM_OF(H248_THREEGCSD_PLMNBC), .read = read_capability }, \
	{ H248_ITEM_OF(H248_THREEGCSD_GSMCHANCOD), .read = refuse_channel_coding }
// clang-format on

static const struct package_property properties[] = { CSD_PROPERTIES, { 0 } };

static const struct package_property enhanced_properties[] = {
	CSD_PROPERTIES,
	{ H248_ITEM_OF(H248_THREEGCSDEN_BITRATE), .set = set_bitrate, .least = CLEAR_CHANNEL_RATE,
	  .most = CLEAR_CHANNEL_RATE, .write = write_bitrate },
	{ 0 },
};

static const struct package_event events[] = {
	{ H248_ITEM_OF(H248_THREEGCSD_PROTRES), .kind = EVENT_DATA_ACTIVATED, .report = report_result },
	{ H248_ITEM_OF(H248_THREEGCSD_RATECHG), .kind = EVENT_DATA_RATE_CHANGED },
	{ 0 },
};

static const struct package_signal signals[] = { { H248_ITEM_OF(H248_THREEGCSD_ACTPROT), .order = activate }, { 0 } };

const struct package package_threegcsd = { H248_PACKAGE_THREEGCSD, ON_TIMESLOT | ON_FRAMED, properties, events,
					   signals };
const struct package package_threegcsden = { H248_PACKAGE_THREEGCSDEN, ON_TIMESLOT | ON_FRAMED, enhanced_properties,
					     events, signals };
