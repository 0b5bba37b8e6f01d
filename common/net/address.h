/* IPv4 and IPv6 socket addresses. A zeroed address is "not set". Names are never looked up: that would block. */
#pragma once

#include "common/base/config.h"

#include <netinet/in.h>

struct address {
	union {
		struct sockaddr any;
		struct sockaddr_in v4;
		struct sockaddr_in6 v6;
	};
};

#define ADDRESS_LIST_MAX 8

struct address_list {
	struct address items[ADDRESS_LIST_MAX];
	size_t count;
};

/* Returned by value, so that it can stand in an argument list: address_text(&peer).text. */
struct address_text {
	char text[INET6_ADDRSTRLEN + sizeof("[]:65535")];
};

/* "host:port" or "[v6]:port". The host is a literal address, or "localhost". */
int address_parse(struct address *address, struct slice text);

/* A host alone, with or without brackets. The port is 0. */
int address_parse_host(struct address *address, struct slice text);

config_parser address_parse_config;	 /* struct address: host:port */
config_parser address_parse_config_host; /* struct address: a host alone */
config_parser address_parse_config_list; /* struct address_list: host:port, host:port */

struct address_text address_text(const struct address *address);
struct address_text address_host_text(const struct address *address); /* no brackets */

static inline bool address_is_set(const struct address *address)
{
	return address->any.sa_family != AF_UNSPEC;
}

/* 0.0.0.0 or :: */
bool address_is_wildcard(const struct address *address);
bool address_is_loopback(const struct address *address);
bool address_equal(const struct address *a, const struct address *b);
bool address_same_host(const struct address *a, const struct address *b);
uint16_t address_port(const struct address *address);
void address_set_port(struct address *address, uint16_t port);

/* The length that socket calls want with `any`. */
socklen_t address_length(const struct address *address);
