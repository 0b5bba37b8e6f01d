/* The tones of a tone plan. */
#pragma once

/*
 * TONE(key, H.248 id, cycles, default, description). With cycles, the tone ends by itself.
 *
 * The first nine are those of H.248.1 E.7, and their defaults are within E.180. No source at hand says how the
 * tones of Q.1950 and TS 29.232 sound, other than the flexible tone, so their defaults are our own.
 */
/* clang-format off */
#define PLAN_TONES(TONE) \
	TONE("dial", "dt", 0, "425", "Dial tone") \
	TONE("ringing", "rt", 0, "425/1000, 0/4000", "Ringing tone") \
	TONE("busy", "bt", 0, "425/500, 0/500", "Busy tone") \
	TONE("congestion", "ct", 0, "425/250, 0/250", "Congestion tone") \
	TONE("special_information", "sit", 0, "950/330, 1400/330, 1800/330, 0/1000", "Special information tone") \
	TONE("warning", "wt", 0, "1400/500, 0/15000", "Warning that the call is being recorded") \
	TONE("payphone_recognition", "prt", 0, "1200/200, 0/200, 800/200, 0/2000", "Payphone recognition tone") \
	TONE("call_waiting", "cw", 0, "425/200, 0/200, 425/200, 0/9000", "Call waiting tone") \
	TONE("caller_waiting", "cr", 0, "425/1000, 0/200, 425/200, 0/3600", "Caller waiting tone") \
	TONE("continuity", TONE_CONTINUITY, 0, "2000 @ -12", "What a continuity check sends") \
	TONE("continuity_return", TONE_CONTINUITY_RETURN, 0, "2000 @ -12", "What a continuity check expects back") \
	TONE("pay", "bpy", 0, "950/125, 0/125", "Pay tone") \
	TONE("comfort", "cmft", 0, "425/50, 0/50", "Comfort tone") \
	TONE("off_hook_warning", "roh", 0, "1400+2060/100, 0/100", "Off-hook warning tone") \
	TONE("negative_acknowledge", "nack", 0, "425/100, 0/100", "Negative acknowledgement") \
	TONE("vacant_number", "vac", 0, "425/2500, 0/500", "Vacant number tone") \
	TONE("special_dial", "spec", 0, "425+400", "Dial tone in special conditions") \
	TONE("recall_dial", "rdt", 0, "425/400, 0/40", "Recall dial tone") \
	TONE("confirmation", "conf", 3, "425/100, 0/100", "Confirmation tone") \
	TONE("held", "ht", 0, "425/150, 0/150, 425/150, 0/8000", "Held tone") \
	TONE("message_waiting", "mwt", 0, "425/100, 0/40", "Message waiting tone") \
	TONE("transfer_dial", "xferdt", 0, "425/650, 0/50", "Call transfer dial tone") \
	TONE("call_forward", "cft", 0, "425/750, 350+425/750", "Call forward tone") \
	TONE("credit_card", "ccst", 1, "941+1477/60, 350+440/940", "Credit card service tone") \
	TONE("special_recall_dial", "srdt", 0, "425+400/400, 0/40", "Special recall dial tone") \
	TONE("intrusion_pending", "pend", 0, "1400/200, 0/2000", "Intrusion pending tone") \
	TONE("intrusion", "int", 0, "425/240, 0/240, 425/240, 0/1280", "Intrusion tone") \
	TONE("intrusion_reminder", "rem", 0, "425/240, 0/10000", "Intrusion reminder tone") \
	TONE("toll_break_in", "tbi", 0, "425/250, 0/250, 425/250, 0/250, 425/250, 0/1250", "Toll break-in tone") \
	TONE("intrusion_queue", "intque", 0, "1400/100, 0/100, 1400/100, 0/3000", "Intrusion queue tone") \
	TONE("busy_verification", "bv", 0, "440/500, 0/10000", "Busy verification tone") \
	TONE("off_hook_queuing", "ofque", 0, "440/1000, 0/3000", "Off-hook queuing tone") \
	TONE("expensive_route", "erwt", 3, "440/250, 0/250", "Expensive route warning tone") \
	TONE("distinctive_dial", "ddt", 0, "350+425", "Distinctive dial tone") \
	TONE("internal_dial", "idt", 0, "425/200, 0/300, 425/200, 0/300, 425/200, 0/800", "Internal dial tone") \
	TONE("prepaid_warning", "cpwt", 3, "900/200, 0/200", "CAMEL prepaid warning tone") \
	TONE("flexible", TONE_FLEXIBLE, 0, "900", "The frequency and level of a burst list's tones")
/* clang-format on */

#define TONE_FLEXIBLE "ft"

#define PLAN_COUNT_ONE(...) +1 /* NOLINT(bugprone-macro-parentheses): a term of a sum */
#define PLAN_TONE_COUNT (0 PLAN_TONES(PLAN_COUNT_ONE))
