/* Reading, writing and comparing socket addresses. */
#include "common/net/address.h"

#include "common/base/cursor.h"

#include <arpa/inet.h>
#include <errno.h>

static bool is_bracketed(struct slice text)
{
	return text.length >= 2 && text.data[0] == '[' && text.data[text.length - 1] == ']';
}

int address_parse_host(struct address *address, struct slice text)
{
	char host[INET6_ADDRSTRLEN];
	bool bracketed = is_bracketed(text);

	memset(address, 0, sizeof(*address));
	if (bracketed)
		text = slice_of(text.data + 1, text.length - 2);
	else if (slice_is(text, "localhost"))
		text = slice_of_string("127.0.0.1");
	if (slice_copy(text, host, sizeof(host)) < 0 || strlen(host) != text.length)
		return -EINVAL;
	if (!bracketed && inet_pton(AF_INET, host, &address->v4.sin_addr) == 1)
		address->any.sa_family = AF_INET;
	else if (inet_pton(AF_INET6, host, &address->v6.sin6_addr) == 1)
		address->any.sa_family = AF_INET6;
	return address_is_set(address) ? 0 : -EINVAL;
}

int address_parse(struct address *address, struct slice text)
{
	const uint8_t *colon = text.length ? memrchr(text.data, ':', text.length) : NULL;
	struct slice host = slice_of(text.data, colon ? (size_t)(colon - text.data) : 0);
	uint64_t port;

	if (colon && slice_to_unsigned(slice_of(colon + 1, text.length - host.length - 1), UINT16_MAX, &port) == 0 &&
	    address_parse_host(address, host) == 0 && (address->any.sa_family == AF_INET || is_bracketed(host))) {
		address_set_port(address, (uint16_t)port);
		return 0;
	}
	memset(address, 0, sizeof(*address));
	return -EINVAL;
}

static int parse_configured(struct address *address, struct slice text, struct fault *fault)
{
	if (address_parse(address, text) < 0 || !address_port(address))
		return fault_set(fault, 0,
				 "expected an IP address and a port, as in 192.0.2.1:5060 or [2001:db8::1]:5060");
	return 0;
}

int address_parse_config(const struct config_value *value, void *field, struct fault *fault)
{
	return parse_configured(field, slice_of_string(value->text), fault);
}

int address_parse_config_host(const struct config_value *value, void *field, struct fault *fault)
{
	if (address_parse_host(field, slice_of_string(value->text)) < 0)
		return fault_set(fault, 0, "expected an IP address without a port, as in 192.0.2.1 or 2001:db8::1");
	return 0;
}

int address_parse_config_list(const struct config_value *value, void *field, struct fault *fault)
{
	struct slice rest = slice_of_string(value->text);
	struct address_list *list = field;

	list->count = 0;
	do {
		if (list->count == ADDRESS_LIST_MAX)
			return fault_set(fault, 0, "expected at most %d addresses", ADDRESS_LIST_MAX);
		if (parse_configured(&list->items[list->count++], slice_trim(slice_split(&rest, ',')), fault) < 0)
			return -EINVAL;
	} while (rest.data);
	return 0;
}

static struct slice host_of(const struct address *address)
{
	if (address->any.sa_family == AF_INET6)
		return slice_of(&address->v6.sin6_addr, sizeof(address->v6.sin6_addr));
	return slice_of(&address->v4.sin_addr, sizeof(address->v4.sin_addr));
}

struct address_text address_host_text(const struct address *address)
{
	struct address_text host = { "-" };
	struct writer writer = writer_of(host.text, sizeof(host.text));
	const uint8_t *octets = host_of(address).data;

	if (address->any.sa_family == AF_INET)
		writer_printf(&writer, "%u.%u.%u.%u", octets[0], octets[1], octets[2], octets[3]);
	else if (address_is_set(address))
		inet_ntop(address->any.sa_family, octets, host.text, sizeof(host.text));
	return host;
}

struct address_text address_text(const struct address *address)
{
	struct address_text host = address_host_text(address), whole;
	struct writer writer = writer_of(whole.text, sizeof(whole.text));
	bool v6 = address->any.sa_family == AF_INET6;

	if (!address_is_set(address))
		return host;
	writer_printf(&writer, v6 ? "[%s]:%u" : "%s:%u", host.text, address_port(address));
	return whole;
}

bool address_is_wildcard(const struct address *address)
{
	struct slice host = host_of(address);

	return address_is_set(address) && slice_equal(host, slice_of(&in6addr_any, host.length));
}

bool address_is_loopback(const struct address *address)
{
	if (address->any.sa_family == AF_INET6)
		return IN6_IS_ADDR_LOOPBACK(&address->v6.sin6_addr);
	return address_is_set(address) && ntohl(address->v4.sin_addr.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
}

bool address_same_host(const struct address *a, const struct address *b)
{
	return a->any.sa_family == b->any.sa_family && slice_equal(host_of(a), host_of(b));
}

bool address_equal(const struct address *a, const struct address *b)
{
	return address_same_host(a, b) && address_port(a) == address_port(b);
}

uint16_t address_port(const struct address *address)
{
	return ntohs(address->any.sa_family == AF_INET6 ? address->v6.sin6_port : address->v4.sin_port);
}

void address_set_port(struct address *address, uint16_t port)
{
	*(address->any.sa_family == AF_INET6 ? &address->v6.sin6_port : &address->v4.sin_port) = htons(port);
}

socklen_t address_length(const struct address *address)
{
	return address->any.sa_family == AF_INET6 ? sizeof(address->v6) : sizeof(address->v4);
}
