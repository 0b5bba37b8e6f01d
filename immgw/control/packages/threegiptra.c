/*
 * threegiptra, the IP transport package of Iu (TS 29.232 §15.2.7). "$" asks for our address or port, and a value is
 * the RNC's.
 */
#include "common/h248/bearer.h"
#include "immgw/control/packages/packages.h"

#include <errno.h>

static sa_family_t family_of(uint32_t id)
{
	return id == H248_THREEGIPTRA_IPV4 ? AF_INET : AF_INET6;
}

/* TS 29.232 §11 has an NSAP. RANAP also allows the bare address. */
static int parse_host(struct address *host, sa_family_t family, struct slice octets)
{
	*host = (struct address){ .any.sa_family = family };
	if (family == AF_INET && octets.length == sizeof(host->v4.sin_addr))
		memcpy(&host->v4.sin_addr, octets.data, octets.length);
	else if (family == AF_INET6 && octets.length == sizeof(host->v6.sin6_addr))
		memcpy(&host->v6.sin6_addr, octets.data, octets.length);
	else if (h248_nsap_to_address(octets, host) < 0)
		return -EINVAL;
	return host->any.sa_family == family ? 0 : -EINVAL;
}

static int read_host(const struct properties *properties, const struct h248_parameter *property, struct fault *fault)
{
	const struct termination *termination = properties->termination;
	const struct h248_value *value = STAILQ_FIRST(&property->values);
	struct bnc_settings *bnc = &properties->settings->bnc;
	sa_family_t family = family_of(property->name.id);

	if (termination->media ? engine_termination_address(termination->media)->any.sa_family != family
			       : bnc->wanted_family && bnc->wanted_family != family)
		return fault_set(fault, H248_ERROR_UNKNOWN_VALUE, "%s is not of the termination's address family",
				 H248_NAME_TEXT(&property->name));
	bnc->wanted_family = family;
	if (value->type != H248_TYPE_CHOOSE && parse_host(&bnc->rnc_host, family, value->bytes) < 0)
		return package_refuse_value(property, value, fault);
	return 0;
}

static void write_host(struct h248_message *message, struct h248_command *reply, const struct properties *properties,
		       uint32_t id)
{
	const struct address *own = engine_termination_address(properties->termination->media);
	struct h248_tag nsap = h248_nsap_of_address(own);

	if (own->any.sa_family == family_of(id))
		h248_set_bytes(message, h248_add_property(message, reply, id, 0), h248_tag_octets(&nsap));
}

static int read_port(const struct properties *properties, const struct h248_parameter *property, struct fault *fault)
{
	const struct h248_value *value = STAILQ_FIRST(&property->values);

	if (value->type == H248_TYPE_CHOOSE)
		return 0;
	if (value->number < 0 || value->number > UINT16_MAX)
		return package_refuse_value(property, value, fault);
	properties->settings->bnc.rnc_port = value->number;
	return 0;
}

static int64_t get_port(const struct properties *properties, uint16_t id)
{
	(void)id;
	return address_port(engine_termination_address(properties->termination->media));
}

static const struct package_property properties[] = {
	{ H248_ITEM_OF(H248_THREEGIPTRA_IPV4), .read = read_host, .write = write_host },
	{ H248_ITEM_OF(H248_THREEGIPTRA_IPV6), .read = read_host, .write = write_host },
	{ H248_ITEM_OF(H248_THREEGIPTRA_PORT), .get = get_port, .read = read_port },
	{ 0 },
};

const struct package package_threegiptra = { H248_PACKAGE_THREEGIPTRA, ON_FRAMED, .properties = properties };
