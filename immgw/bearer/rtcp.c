/* Writes, times and reads RTCP reports. */
#include "immgw/bearer/rtcp.h"

#include "common/base/entropy.h"

#include <ortp/ortp.h>
#include <stdlib.h>

#define RTCP_VERSION 2
#define MEMBERS 2
#define INTERVAL_MIN_MS 5000
#define CHECK_TICKS TICKS(100)
#define REPORT_MAX 256
#define FIRST_SIZE 116	/* of a sender report with one block and our CNAME, with the headers below */
#define HEADERS_SIZE 28 /* IP and UDP, which §6.2 counts */
#define NTP_UNIX_EPOCH 2208988800U

/* Session bandwidths at 20 ms a packet, with headers, in bits a second. */
#define SESSION_BANDWIDTH_AMR 30000
#define SESSION_BANDWIDTH_OTHER 80000

static uint64_t ntp_time(const struct bearer_host *host, uint64_t tick)
{
	uint64_t microseconds = host->epoch_us + tick * BEARER_TICK_MS * 1000;

	return (microseconds / 1000000 + NTP_UNIX_EPOCH) << 32 | (microseconds % 1000000 << 32) / 1000000;
}

/* The middle 32 bits of the time now: units of 1/65536 s. */
static uint32_t short_time(const struct bearer_host *host)
{
	return ntp_time(host, host->tick + host->behind) >> 16;
}

static void schedule(struct rtcp *rtcp, const struct rtp_stream *stream)
{
	rtcp->reported_tick = stream->site->host->tick;
	rtcp->spread_percent = 50 + entropy_below(101);
}

void rtcp_configure(struct rtcp *rtcp, const struct rtp_stream *stream, const struct bearer_settings *settings,
		    enum media_codec codec)
{
	const struct media_description *descriptions[] = { settings->local, settings->remote };
	uint32_t total = (codec_is_amr(codec) ? SESSION_BANDWIDTH_AMR : SESSION_BANDWIDTH_OTHER) / 20;
	struct media_bandwidth rs = { 0 }, rr = { 0 };

	for (size_t i = 0; i < ARRAY_SIZE(descriptions); i++) {
		if (descriptions[i] && descriptions[i]->rtcp_rs.present)
			rs = descriptions[i]->rtcp_rs;
		if (descriptions[i] && descriptions[i]->rtcp_rr.present)
			rr = descriptions[i]->rtcp_rr;
	}

	/* RFC 3556 §3: a twentieth of the session in all, and a quarter of that for senders. */
	rtcp->sender_bandwidth = rs.present ? rs.value : rr.present ? total - MIN(rr.value, total) : total / 4;
	rtcp->receiver_bandwidth = rr.present ? rr.value : total - MIN(rtcp->sender_bandwidth, total);
	if (!rtcp->average_size) {
		rtcp->average_size = FIRST_SIZE;
		snprintf(rtcp->cname, sizeof(rtcp->cname), "%08x%08x%08x", entropy_u32(), entropy_u32(), entropy_u32());
		schedule(rtcp, stream);
	}
}

static bool we_sent(const struct rtcp *rtcp, const struct rtp_stream *stream)
{
	return stream->packets_sent != rtcp->sent_at_reports[1];
}

static bool peer_sent(const struct rtp_stream *stream)
{
	return stream->source.received != stream->source.received_prior;
}

/* §6.3.1, before it is spread at random. It is 0 where our part has no bandwidth. */
static uint64_t interval_ms(const struct rtcp *rtcp, const struct rtp_stream *stream)
{
	uint64_t bandwidth = (uint64_t)rtcp->sender_bandwidth + rtcp->receiver_bandwidth;
	uint64_t senders = we_sent(rtcp, stream) + peer_sent(stream);
	uint64_t sharers = MEMBERS;

	if (senders * bandwidth <= (uint64_t)MEMBERS * rtcp->sender_bandwidth) {
		bandwidth = we_sent(rtcp, stream) ? rtcp->sender_bandwidth : rtcp->receiver_bandwidth;
		sharers = we_sent(rtcp, stream) ? senders : MEMBERS - senders;
	}
	if (!bandwidth)
		return 0;
	return MAX(sharers * rtcp->average_size * 8 * 1000 / bandwidth,
		   INTERVAL_MIN_MS / (rtcp->has_reported ? 1U : 2U));
}

static void note_size(struct rtcp *rtcp, size_t length)
{
	if (rtcp->average_size)
		rtcp->average_size = (15 * rtcp->average_size + length + HEADERS_SIZE + 8) / 16;
}

static void write_header(struct writer *writer, rtcp_type_t type, unsigned count, size_t body, uint32_t ssrc)
{
	rtcp_common_header_t header = { .version = RTCP_VERSION, .rc = count, .packet_type = type };

	rtcp_common_header_set_length(&header, (RTCP_SSRC_FIELD_SIZE + body) / 4);
	writer_slice(writer, slice_of(&header, sizeof(header)));
	writer_u32(writer, ssrc);
}

static void write_sender_info(const struct rtp_stream *stream, struct writer *writer)
{
	const struct bearer_host *host = stream->site->host;
	uint64_t time = ntp_time(host, host->tick);

	writer_u32(writer, time >> 32);
	writer_u32(writer, time);
	writer_u32(writer, rtp_stream_timestamp(stream, host->tick));
	writer_u32(writer, stream->packets_sent);
	writer_u32(writer, stream->octets_sent);
}

/* §6.4.1 and appendix A.3. */
static void write_report_block(const struct rtcp *rtcp, struct rtp_stream *stream, struct writer *writer)
{
	struct rtp_source *source = &stream->source;
	int64_t expected = source->highest - source->first + 1;
	int64_t expected_lately = expected - source->expected_prior;
	int64_t lost_lately = expected_lately - (source->received - source->received_prior);
	uint32_t delay = rtcp->peer_report_time ? short_time(stream->site->host) - rtcp->peer_report_arrival : 0;
	report_block_t block = { .ssrc = htonl(source->ssrc),
				 .ext_high_seq_num_rec = htonl(source->highest),
				 .interarrival_jitter = htonl(source->jitter / 16),
				 .lsr = htonl(rtcp->peer_report_time),
				 .delay_snc_last_sr = htonl(delay) };

	report_block_set_cum_packet_lost(&block, expected - source->received);
	report_block_set_fraction_lost(&block, lost_lately > 0 ? (int)(lost_lately * 256 / expected_lately) : 0);
	writer_slice(writer, slice_of(&block, sizeof(block)));
	source->expected_prior = expected;
	source->received_prior = source->received;
}

/* §6.5: one item, and then null octets, at least one, up to the end of a word. */
static void write_description(const struct rtcp *rtcp, const struct rtp_stream *stream, struct writer *writer)
{
	size_t item = offsetof(sdes_item_t, content) + RTCP_CNAME_LENGTH, body = roundup(item + 1, 4);

	write_header(writer, RTCP_SDES, 1, body, stream->ssrc);
	writer_u8(writer, RTCP_SDES_CNAME);
	writer_u8(writer, RTCP_CNAME_LENGTH);
	writer_string(writer, rtcp->cname);
	for (size_t i = item; i < body; i++)
		writer_u8(writer, RTCP_SDES_END);
}

static void send_report(struct rtcp *rtcp, struct rtp_stream *stream, bool is_last)
{
	bool is_sender = we_sent(rtcp, stream);
	unsigned blocks = peer_sent(stream);
	uint8_t report[REPORT_MAX];
	struct writer writer = writer_of(report, sizeof(report));

	write_header(&writer, is_sender ? RTCP_SR : RTCP_RR, blocks,
		     (is_sender ? sizeof(sender_info_t) : 0) + blocks * sizeof(report_block_t), stream->ssrc);
	if (is_sender)
		write_sender_info(stream, &writer);
	if (blocks)
		write_report_block(rtcp, stream, &writer);
	write_description(rtcp, stream, &writer);
	if (is_last)
		write_header(&writer, RTCP_BYE, 1, 0, stream->ssrc);
	rtp_stream_transmit(stream, PORT_CONTROL, writer_written(&writer));

	note_size(rtcp, writer.length);
	rtcp->has_reported = true;
	rtcp->sent_at_reports[1] = rtcp->sent_at_reports[0];
	rtcp->sent_at_reports[0] = stream->packets_sent;
}

void rtcp_tick(struct rtcp *rtcp, struct rtp_stream *stream)
{
	uint64_t elapsed = stream->site->host->tick - rtcp->reported_tick;

	if (elapsed % CHECK_TICKS || !port_has_peer(stream->site->port))
		return;
	uint64_t interval = interval_ms(rtcp, stream);

	if (interval && elapsed >= TICKS(interval * rtcp->spread_percent / 100)) {
		send_report(rtcp, stream, false);
		schedule(rtcp, stream);
	}
}

void rtcp_send_bye(struct rtcp *rtcp, struct rtp_stream *stream)
{
	/* §6.3.7: one who never sent anything does not say goodbye. */
	if ((rtcp->has_reported || stream->packets_sent) && interval_ms(rtcp, stream))
		send_report(rtcp, stream, true);
}

/* Appendix A.2. oRTP's readers trust the lengths, so they are checked first. */
static bool is_well_formed(struct slice compound)
{
	struct reader reader = reader_of(compound);

	do {
		unsigned version = reader_u8(&reader) >> 6;
		unsigned type = reader_u8(&reader);

		reader_slice(&reader, 4 * (size_t)reader_u16(&reader));
		if (reader.failed || version != RTCP_VERSION || type < RTCP_SR)
			return false;
	} while (reader_left(&reader));
	return true;
}

static void read_report_block(struct rtp_stream *stream, const report_block_t *block)
{
	uint32_t sent = report_block_get_last_SR_time(block);
	int32_t round_trip = (int32_t)(short_time(stream->site->host) - sent - report_block_get_last_SR_delay(block));

	if (report_block_get_ssrc(block) == stream->ssrc && sent && round_trip >= 0)
		meter_set(&stream->site->meters.round_trip_ms, ((uint64_t)round_trip * 1000 + BIT(15)) >> 16);
}

static void read_report(struct rtcp *rtcp, struct rtp_stream *stream, const mblk_t *message)
{
	bool is_sender = rtcp_is_SR(message);

	if (!is_sender && !rtcp_is_RR(message))
		return;
	if (is_sender && rtcp_SR_get_ssrc(message) == stream->source.ssrc) {
		rtcp->peer_report_time = sender_info_get_ntp_timestamp(rtcp_SR_get_sender_info(message)) >> 16;
		rtcp->peer_report_arrival = short_time(stream->site->host);
	}
	for (int i = 0; i < rtcp_common_header_get_rc(rtcp_get_common_header(message)); i++) {
		const report_block_t *block =
			(is_sender ? rtcp_SR_get_report_block : rtcp_RR_get_report_block)(message, i);

		if (block)
			read_report_block(stream, block);
	}
}

bool rtcp_receive(struct rtcp *rtcp, struct rtp_stream *stream, struct packet *packet)
{
	mblk_t message = { .b_rptr = packet->data, .b_wptr = packet->data + packet->length };

	if (!is_well_formed(slice_of(packet->data, packet->length)))
		return port_drop(stream->site->port, PORT_DROP_MALFORMED, packet);
	do
		read_report(rtcp, stream, &message);
	while (rtcp_next_packet(&message));
	note_size(rtcp, packet->length);
	return true;
}
