/*
 * What one end of a media stream says about itself: the content of an SDP media section, free of its syntax.
 *
 * A description is plain data with no pointers, so it can be copied by assignment and handed to another thread.
 */
#pragma once

#include "common/net/address.h"

#define MEDIA_FORMATS_MAX 16
#define MEDIA_CRYPTOS_MAX 4
#define MEDIA_MASTER_KEY_MAX 46 /* key and salt */

enum media_codec {
	MEDIA_CODEC_PCMA,
	MEDIA_CODEC_PCMU,
	MEDIA_CODEC_G722,
	MEDIA_CODEC_AMR,
	MEDIA_CODEC_AMR_WB,
	MEDIA_CODEC_CLEARMODE,
	MEDIA_CODEC_CN,
	MEDIA_CODEC_TELEPHONE_EVENT,
	MEDIA_CODEC_COUNT,
};

/* RFC 4867 §8.1. Zero stands for a parameter that is absent, and so has its default. */
struct media_amr_options {
	bool octet_align;
	uint16_t mode_set; /* bit n allows mode n */
	uint8_t mode_change_period;
	uint8_t mode_change_capability;
	bool mode_change_neighbor;
	bool has_max_red;
	uint16_t max_red; /* ms */
};

/* One RTP payload type. Those that we cannot carry never become a format. */
struct media_format {
	enum media_codec codec;
	uint8_t payload_type;
	uint32_t clock_rate; /* of RTP timestamps */
	struct media_amr_options amr;
};

enum media_transport { MEDIA_TRANSPORT_RTP, MEDIA_TRANSPORT_SRTP, MEDIA_TRANSPORT_UDPTL };

/* As seen by the end that is described. */
enum media_direction { MEDIA_SENDRECV, MEDIA_SENDONLY, MEDIA_RECVONLY, MEDIA_INACTIVE };

enum media_crypto_suite {
	MEDIA_AES_CM_128_HMAC_SHA1_80,
	MEDIA_AES_CM_128_HMAC_SHA1_32,
	MEDIA_AES_256_CM_HMAC_SHA1_80,
	MEDIA_AEAD_AES_128_GCM,
	MEDIA_AEAD_AES_256_GCM,
	MEDIA_CRYPTO_SUITE_COUNT,
};

/* RFC 4568: the key with which the described end sends. It must never reach a log. */
struct media_crypto {
	uint32_t tag;
	enum media_crypto_suite suite;
	uint8_t key[MEDIA_MASTER_KEY_MAX]; /* the master key, then the salt */
	uint8_t key_length;
};

/* T.38 over UDPTL. */
struct media_t38 {
	uint8_t version;
	uint16_t max_bit_rate;
	uint16_t max_datagram; /* that the described end can receive; 0 if it does not say */
	bool redundancy;
};

/* RFC 3556, in bits a second. */
struct media_bandwidth {
	bool present;
	uint32_t value;
};

struct media_description {
	/* With `choose_address`, only the family counts, and it may be unset. Port 0 is a stream that is off. */
	struct address address;
	bool choose_address, choose_port; /* H.248's "$" */
	struct address rtcp;		  /* RFC 3605; unset means the next port */
	enum media_transport transport;
	enum media_direction direction;
	struct media_format formats[MEDIA_FORMATS_MAX]; /* most preferred first */
	size_t format_count;
	bool choose_formats;	  /* the format list is, or includes, H.248's "$" */
	unsigned ptime, maxptime; /* ms; 0 if absent */
	struct media_bandwidth rtcp_rs, rtcp_rr;
	struct media_crypto cryptos[MEDIA_CRYPTOS_MAX];
	size_t crypto_count;
	struct media_t38 t38;
};
