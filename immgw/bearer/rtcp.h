/*
 * RTCP for a stream between two parties (RFC 3550 §6): reports, at the rate that b=RS and b=RR allow (RFC 3556).
 * oRTP supplies the packet layouts and readers. Its scheduler is not used: it knows no RS or RR.
 */
#pragma once

#include "immgw/bearer/rtp_stream.h"

#define RTCP_CNAME_LENGTH 24 /* 96 random bits (RFC 7022 §4.2), in hexadecimal */

/* Zeroed, it sends nothing. */
struct rtcp {
	uint64_t reported_tick;
	uint32_t sender_bandwidth, receiver_bandwidth; /* RS and RR, in bits a second */
	bool has_reported;
	unsigned spread_percent; /* of the next interval */
	unsigned average_size;
	uint32_t sent_at_reports[2]; /* our packet count at the last report and the one before */

	uint32_t peer_report_time; /* LSR */
	uint32_t peer_report_arrival;
	char cname[RTCP_CNAME_LENGTH + 1];
};

/* The peer's bandwidths count; then ours; then the profile's share of a stream in `codec`. */
void rtcp_configure(struct rtcp *rtcp, const struct rtp_stream *stream, const struct bearer_settings *settings,
		    enum media_codec codec);

/* Returns false for a malformed packet, which it has counted. */
bool rtcp_receive(struct rtcp *rtcp, struct rtp_stream *stream, struct packet *packet);

/* Sends a report if one is due. */
void rtcp_tick(struct rtcp *rtcp, struct rtp_stream *stream);

void rtcp_send_bye(struct rtcp *rtcp, struct rtp_stream *stream);
