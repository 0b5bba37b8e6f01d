/* Message identifiers between their structure, their text and socket addresses. */
#include "common/h248/mid.h"

#include <arpa/inet.h>
#include <errno.h>
#include <strings.h>

#include "common/h248/text/characters.h"
#include "common/h248/tree.h"

static bool read_port(struct h248_mid *mid, struct reader *reader)
{
	uint32_t port;

	mid->has_port = h248_take_number(reader, UINT16_MAX, &port);
	mid->port = (uint16_t)port;
	return mid->has_port;
}

static bool read_name(struct h248_mid *mid, struct slice name)
{
	mid->length = (uint8_t)name.length;
	return name.length && slice_copy(name, (char *)mid->octets, sizeof(mid->octets)) == 0;
}

/* inet_pton() would refuse the leading zeros that V4hex allows. */
static bool read_ipv4(struct h248_mid *mid, struct reader *reader)
{
	uint32_t octet;

	mid->kind = H248_MID_IPV4;
	mid->length = sizeof(struct in_addr);
	for (size_t i = 0; i < mid->length; i++) {
		if ((i && !h248_skip(reader, '.')) || !h248_take_number(reader, UINT8_MAX, &octet))
			return false;
		mid->octets[i] = (uint8_t)octet;
	}
	return h248_skip(reader, ']');
}

static bool read_address(struct h248_mid *mid, struct reader *reader)
{
	struct reader start = *reader;
	char text[INET6_ADDRSTRLEN];
	struct slice rest;
	struct slice address;

	if (read_ipv4(mid, reader))
		return true;
	*reader = start;
	rest = reader_rest(&start);
	address = reader_slice(reader, slice_split(&rest, ']').length);
	mid->kind = H248_MID_IPV6;
	mid->length = sizeof(struct in6_addr);
	return slice_copy(address, text, sizeof(text)) == 0 && inet_pton(AF_INET6, text, mid->octets) == 1 &&
	       h248_skip(reader, ']');
}

static bool read_mtp(struct h248_mid *mid, struct reader *reader)
{
	struct writer octets = writer_of(mid->octets, H248_LONGEST_MTP_ADDRESS);
	struct slice digits;
	uint64_t number;

	h248_take(reader, H248_CLASS_SPACE);
	digits = h248_take(reader, H248_CLASS_HEX);
	h248_take(reader, H248_CLASS_SPACE);
	if (digits.length < 2 * H248_SHORTEST_MTP_ADDRESS || !h248_read_hex_number(digits, &number))
		return false;
	for (size_t left = (digits.length + 1) / 2; left; left--)
		writer_u8(&octets, (uint8_t)(number >> 8 * (left - 1)));
	mid->kind = H248_MID_MTP;
	mid->length = (uint8_t)octets.length;
	return !octets.failed && h248_skip(reader, '}');
}

int h248_mid_read(struct h248_mid *mid, struct reader *reader)
{
	struct reader ahead = *reader;
	bool valid;

	*mid = (struct h248_mid){ 0 };
	if (h248_skip(reader, '[')) {
		valid = read_address(mid, reader) && (!h248_skip(reader, ':') || read_port(mid, reader));
	} else if (h248_skip(reader, '<')) {
		mid->kind = H248_MID_DOMAIN;
		valid = read_name(mid, h248_take(reader, H248_CLASS_DOMAIN)) && h248_skip(reader, '>') &&
			(!h248_skip(reader, ':') || read_port(mid, reader));
	} else if (h248_is(reader_peek(reader), H248_CLASS_DIGIT)) {
		mid->kind = H248_MID_PORT;
		valid = read_port(mid, reader);
	} else if (h248_skip_word(&ahead, "MTP") && (h248_take(&ahead, H248_CLASS_SPACE), h248_skip(&ahead, '{'))) {
		*reader = ahead;
		valid = read_mtp(mid, reader);
	} else {
		mid->kind = H248_MID_DEVICE;
		valid = read_name(mid, h248_take(reader, H248_CLASS_PATH));
	}
	if (!valid)
		*mid = (struct h248_mid){ 0 };
	return valid ? 0 : -EINVAL;
}

int h248_mid_parse(struct h248_mid *mid, struct slice text)
{
	struct reader reader = reader_of(text);

	return h248_mid_read(mid, &reader) < 0 || reader_left(&reader) ? -EINVAL : 0;
}

void h248_mid_write(struct writer *writer, const struct h248_mid *mid)
{
	struct slice octets = slice_of(mid->octets, mid->length);
	char address[INET6_ADDRSTRLEN];

	switch (mid->kind) {
	case H248_MID_IPV4:
		for (size_t i = 0; i < octets.length; i++) {
			writer_u8(writer, i ? '.' : '[');
			h248_write_number(writer, octets.data[i]);
		}
		writer_u8(writer, ']');
		break;
	case H248_MID_IPV6:
		writer_printf(writer, "[%s]", inet_ntop(AF_INET6, mid->octets, address, sizeof(address)));
		break;
	case H248_MID_DOMAIN:
		writer_printf(writer, "<%.*s>", SLICE_ARGS(octets));
		break;
	case H248_MID_DEVICE:
		writer_slice(writer, octets);
		break;
	case H248_MID_MTP:
		writer_string(writer, "MTP{");
		h248_write_hex_octets(writer, octets);
		writer_u8(writer, '}');
		break;
	case H248_MID_PORT:
	case H248_MID_NONE:
		break;
	}
	if (mid->has_port && mid->kind != H248_MID_PORT)
		writer_u8(writer, ':');
	if (mid->has_port)
		h248_write_number(writer, mid->port);
}

const char *h248_mid_format(const struct h248_mid *mid, char text[H248_MID_TEXT_SIZE])
{
	struct writer writer = writer_of(text, H248_MID_TEXT_SIZE);

	h248_mid_write(&writer, mid);
	return writer_text(&writer);
}

bool h248_mid_equal(const struct h248_mid *a, const struct h248_mid *b)
{
	if (a->kind != b->kind || a->length != b->length || a->has_port != b->has_port || a->port != b->port)
		return false;
	if (a->kind == H248_MID_DOMAIN || a->kind == H248_MID_DEVICE)
		return strncasecmp((const char *)a->octets, (const char *)b->octets, a->length) == 0;
	return memcmp(a->octets, b->octets, a->length) == 0;
}

struct h248_mid h248_mid_of_address(const struct address *address)
{
	bool v6 = address->any.sa_family == AF_INET6;
	struct h248_mid mid = {
		.kind = v6 ? H248_MID_IPV6 : H248_MID_IPV4,
		.has_port = address_port(address) != 0,
		.port = address_port(address),
		.length = v6 ? sizeof(struct in6_addr) : sizeof(struct in_addr),
	};

	memcpy(mid.octets, v6 ? (const void *)&address->v6.sin6_addr : &address->v4.sin_addr, mid.length);
	return mid;
}

int h248_mid_to_address(const struct h248_mid *mid, uint16_t default_port, struct address *address)
{
	bool v6 = mid->kind == H248_MID_IPV6;

	if (!v6 && mid->kind != H248_MID_IPV4)
		return -EINVAL;
	memset(address, 0, sizeof(*address));
	address->any.sa_family = v6 ? AF_INET6 : AF_INET;
	memcpy(v6 ? (void *)&address->v6.sin6_addr : &address->v4.sin_addr, mid->octets, mid->length);
	address_set_port(address, mid->has_port ? mid->port : default_port);
	return 0;
}
