/*
 * BICC's bearer control: the elements of the BAT ASE (Q.765.5), and the application transport parameters that carry
 * them (Q.763 §3.82). Pure.
 *
 * Data that is too long for one parameter stands in a message as several, which are its segments. On the wire each
 * after the first has an APM of its own: see bat_split() and bat_join().
 */
#pragma once

#include "common/media/cs_codec.h"
#include "common/ss7/isup.h"

#define BAT_DATA_MAX 2048
#define BAT_SEGMENTS_MAX 10
#define BAT_BNC_ID_MAX 4
#define BAT_ADDRESS_MAX 20
#define BAT_TUNNEL_MAX 1024

enum bat_action {
	BAT_NO_ACTION,
	BAT_CONNECT_BACKWARD,
	BAT_CONNECT_FORWARD,
	BAT_FORWARD_NO_NOTIFICATION,
	BAT_FORWARD_WITH_NOTIFICATION,
	BAT_FORWARD_NO_NOTIFICATION_SELECTED_CODEC,
	BAT_FORWARD_WITH_NOTIFICATION_SELECTED_CODEC,
	BAT_USE_IDLE,
	BAT_CONNECTED,
	BAT_SWITCHED,
	BAT_SELECTED_CODEC,
	BAT_MODIFY_CODEC,
	BAT_CODEC_MODIFIED,
	BAT_CODEC_MODIFICATION_FAILED,
	BAT_MID_CALL_NEGOTIATION,
	BAT_MODIFY_TO_SELECTED_CODEC,
	BAT_MID_CALL_NEGOTIATION_FAILED,
	BAT_START_SIGNAL_NOTIFY,
	BAT_START_SIGNAL,
	BAT_STOP_SIGNAL_NOTIFY,
	BAT_STOP_SIGNAL,
	BAT_START_SIGNAL_ACKNOWLEDGED,
	BAT_START_SIGNAL_REJECTED,
	BAT_STOP_SIGNAL_ACKNOWLEDGED,
	BAT_BEARER_REDIRECT,
};

enum bat_characteristics { BAT_NO_CHARACTERISTICS, BAT_AAL1, BAT_AAL2, BAT_STRUCTURED_AAL1, BAT_IP_RTP };
enum bat_report_reason { BAT_NO_REPORT, BAT_ELEMENT_UNKNOWN, BAT_DATA_DISCARDED };

/* The signal types from 0 on are these keys. */
#define BAT_DTMF_KEYS "0123456789*#ABCD"

/* An element whose value, length, count or organisation is 0 is absent. */
struct bat {
	bool present;
	uint8_t action;		 /* enum bat_action */
	uint8_t characteristics; /* enum bat_characteristics */
	bool tunnelling;
	uint8_t bnc_id_length, bnc_id[BAT_BNC_ID_MAX];
	uint8_t address_length, address[BAT_ADDRESS_MAX]; /* an NSAP */
	struct cs_codec selected;
	struct cs_codec_list codecs; /* of a longer list, the first are kept */
	bool has_signal;
	uint8_t signal;
	uint16_t duration_ms;		       /* of the signal */
	uint8_t report_reason, report_element; /* a compatibility report, with the first element that it names */
	uint16_t tunnel_length;
	uint8_t tunnel[BAT_TUNNEL_MAX]; /* the BCTP header, then IPBCP */
};

static inline struct slice bat_tunnel(const struct bat *bat)
{
	return slice_of(bat->tunnel, bat->tunnel_length);
}

/* Fails with -EMSGSIZE. */
int bat_set_tunnel(struct bat *bat, struct slice data);

/* What the sender's compatibility instructions ask for, where something was not understood. */
struct bat_objection {
	uint8_t release_cause; /* 0 if the call goes on */
	uint8_t report_reason, report_element;
};

/*
 * Elements that are unknown or of a wrong length are left out. `bat` is not present if the message has no BAT data,
 * or if all of it is to be discarded. `objection` may be NULL.
 */
void bat_read(struct bat *bat, const struct isup_message *message, struct bat_objection *objection);

/* Takes the place of any BAT data in the message. */
void bat_write(const struct bat *bat, struct isup_message *message);
void bat_remove(struct isup_message *message);

/*
 * What goes on the wire at this place: first the message with only its first segment, then an APM for each other.
 * Returns false past the last.
 */
bool bat_split(const struct isup_message *message, size_t place, struct isup_message *part);

/* Whether the message's BAT data has begun, and announces more segments. */
bool bat_is_incomplete(const struct isup_message *message);

/* Adds the segment of `apm`, if that is not the start of new data. Returns whether it did. */
bool bat_join(struct isup_message *message, const struct isup_message *apm);
