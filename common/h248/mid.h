/* Message identifiers (mId): the name of a gateway or controller. A plain value: copy it and keep it. */
#pragma once

#include "common/base/cursor.h"
#include "common/h248/termination.h"
#include "common/net/address.h"

#define H248_MID_TEXT_SIZE 80

enum h248_mid_kind {
	H248_MID_NONE,
	H248_MID_IPV4,	 /* [192.0.2.1]:2944 */
	H248_MID_IPV6,	 /* [2001:db8::1]:2944 */
	H248_MID_DOMAIN, /* <mgw.example>:2944 */
	H248_MID_DEVICE, /* mgw1 */
	H248_MID_MTP,	 /* MTP{0004} */
	H248_MID_PORT,	 /* 2944; only as a ServiceChangeAddress */
};

struct h248_mid {
	enum h248_mid_kind kind;
	bool has_port;
	uint16_t port;
	uint8_t length;
	uint8_t octets[H248_NAME_SIZE]; /* the address, or the name with a NUL after it */
};

/* Read the text form of Annex B: what comes next in `reader`, or the whole of `text`. They fail with -EINVAL. */
int h248_mid_read(struct h248_mid *mid, struct reader *reader);
int h248_mid_parse(struct h248_mid *mid, struct slice text);

/* Returns `text`. */
const char *h248_mid_format(const struct h248_mid *mid, char text[H248_MID_TEXT_SIZE]);
#define H248_MID_TEXT(mid) h248_mid_format(mid, (char[H248_MID_TEXT_SIZE]){ 0 })

bool h248_mid_equal(const struct h248_mid *a, const struct h248_mid *b);

struct h248_mid h248_mid_of_address(const struct address *address);

/* Fails with -EINVAL unless `mid` is an IP address. */
int h248_mid_to_address(const struct h248_mid *mid, uint16_t default_port, struct address *address);
