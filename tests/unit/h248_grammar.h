/* Draws H.248 messages from the whole grammar, for the property tests and as seeds for the fuzzers. */
#pragma once

#include <stdlib.h>

#include "common/h248/codec.h"
#include "tests/unit/unit.h"

#define MAX_ALTERNATIVES 12

/*
 * The grammar, in the one spelling and order that the compact encoder writes, and limited to what binary can carry.
 * "@name@" stands for one of that rule's alternatives. "@,name@" stands for nothing, or for a comma and one of them.
 */
static const struct rule {
	const char *name;
	const char *alternatives[MAX_ALTERNATIVES];
} rules[] = {
	{ "message",
	  { "!/2 @mid@\n@transactions@", "!/2 @mid@\n@transaction@", "!/2 @mid@\n@transaction@", "!/1 @mid@\n@error@",
	    "AU=0x0000002A:0xFEDCBA98:0x00112233445566778899AABB\n!/2 @mid@\n@transaction@" } },
	{ "mid",
	  { "[192.0.2.@u8@]:@u16@", "[192.0.2.1]", "[2001:db8::1]:@u16@", "<mgw-1.example>", "<a>:@u16@", "rack/3_a",
	    "MTP{0004}", "MTP{01FFFFFE}" } },
	{ "u8", { "0", "1", "9", "127", "128", "255" } },
	{ "u16", { "@u8@", "256", "32767", "32768", "65535" } },
	{ "u32", { "1", "128", "65536", "16777216", "2147483647", "2147483648", "4294967293" } },
	{ "error", { "ER=@u16@{}", "ER=449{\"a {text}, with ; and =\"}", "ER=500{\"\"}" } },
	{ "transactions", { "@transaction@@transaction@", "@transaction@@transactions@" } },
	{ "transaction",
	  { "T=@u32@{@action@@,action@}", "T=@u32@{@action@}", "P=@u32@{@result@}", "P=@u32@{IA,@result@}",
	    "PN=@u32@{}", "K{@ack@@,ack@}" } },
	{ "ack", { "@u32@", "0-@u32@" } },
	{ "result", { "@error@", "@answer@", "@answer@@,answer@" } },
	{ "context", { "-", "$", "*", "@u32@" } },
	{ "action",
	  { "C=@context@{@command@@,command@}", "C=@context@{@command@}",
	    "C=@context@{@attributes@@,context audit@@,command@}", "C=@context@{@context audit@}" } },
	{ "answer",
	  { "C=@context@{@reply@@,reply@@,error@}", "C=@context@{@attributes@@,reply@}", "C=@context@{@error@}" } },
	{ "attributes", { "PR=15@,emergency@@,topology@", "@emergency@", "@topology@" } },
	{ "emergency", { "EG", "EGO" } },
	{ "topology", { "TP{@triple@@,triple@}" } },
	{ "triple", { "@id@,@id@,BW", "@id@,@id@,IS@,stream@", "@id@,@id@,OW" } },
	{ "context audit", { "CA{TP}", "CA{EG,PR}", "CA{TP,EG,PR}" } },
	{ "id",
	  { "ROOT", "$", "*", "Ephemeral_@u16@", "Ephemeral_*", "TDM_@u16@/31", "TDM_16777215/0", "TDM_@u8@/*",
	    "TDM_*/*", "TDM_2/$", "00000001/00011110", "Binary_011E55_87" } },
	{ "command", { "@verb@", "@verb@", "O-@verb@", "W-@verb@", "O-W-@verb@" } },
	{ "verb",
	  { "A=@id@", "A=@id@{@descriptors@}", "MF=@id@{@descriptors@}", "MV=@id@{@descriptors@}", "S=@id@",
	    "S=@id@{@audit@}", "AV=@id@{@audit@}", "AC=@id@{@audit@}", "N=@id@{@observed@@,error@}",
	    "SC=@id@{@services@}" } },
	{ "descriptors",
	  { "@media@@,events@@,signals@@,audit@", "@signals@@,media@", "@events@@,buffer@@,digit map@",
	    "@modem@@,mux@" } },
	{ "reply",
	  { "A=@id@", "A=@id@{@returned@}", "MV=@id@{@error@}", "S=@id@{@statistics@}", "AV=@id@{@returned@}",
	    "AC=@id@", "AV=C{@id@@,id@}", "AC=C{@error@}", "N=@id@@error only@", "SC=@id@@error only@",
	    "SC=@id@{@agreed@}" } },
	{ "error only", { "", "{@error@}" } },
	{ "returned", { "@descriptors only@@,packages@@,statistics@@,observed@", "@packages@,MX,MD,M,DM,SA,OE" } },
	{ "descriptors only", { "@media@@,signals@@,events@", "@buffer@@,digit map@@,mux@@,modem@" } },
	{ "media",
	  { "M{@stream parameters@}", "M{@state@}", "M{@state@,ST=1{@stream parameters@}}",
	    "M{ST=0{@stream parameters@},ST=65535{@stream parameters@}}" } },
	{ "state",
	  { "TS{SI=TE}", "TS{SI=OS,BF=OFF@,property@}", "TS{SI=IV,BF=SP}", "TS{root/maxNumberOfContexts=@double@}" } },
	{ "stream parameters",
	  { "@control@", "@control@,L{@sessions@}", "L{@sessions@},R{@sessions@}", "R{@sessions@}" } },
	{ "control",
	  { "O{MO=@mode@@,property@@,property@}", "O{MO=@mode@,RV=ON,RG=OFF}", "O{RV=OFF,RG=ON}", "O{@property@}" } },
	{ "mode", { "SO", "RC", "SR", "IN", "LB" } },
	{ "sessions", { "", "\n@session@", "\n@session@@session@" } },
	{ "session",
	  { "v=0\nc=IN IP4 $\nm=audio $ RTP/AVP 8\n", "v=0\ns={x\\}; \"y\"\na=h248item:annexc/tmr=03\n",
	    "v=0\nc=IN IP6 ::1\nm=audio @u16@ RTP/AVP 96\nb=RS:0\na=fmtp:96 mode-set=0,2; octet-align=1\n" } },
	{ "property",
	  { "tdmc/ec=on", "tdmc/ec=off", "tdmc/gain@integers@", "nt/jit@integers@", "x0099/x0001@integers@",
	    "tdmc/x0042=\"text\"" } },
	{ "integers",
	  { "=@integer@", "=$", ">@integer@", "<@integer@", "#@integer@", "=[@integer@:@integer@]",
	    "=[@integer@@,integer@]", "={@integer@,@integer@}" } },
	{ "integer", { "@u32@", "0", "-1", "-128", "-129", "-2147483648" } },
	{ "double", { "@integer@", "9223372036854775807", "-9223372036854775808" } },
	{ "statistics", { "SA{nt/os=@double@}", "SA{rtp/ps,rtp/dur=@double@}" } },
	{ "packages", { "PG{g-2}", "PG{tdmc-1,x0099-99}" } },
	{ "stream", { "ST=@u16@" } },
	{ "signals", { "SG", "SG{@signal@@,signal@}", "SG{SL=@u16@{@signal@@,signal@}@,signal@}" } },
	{ "signal",
	  { "cg/rt", "dg/do{btd=both}", "dg/pt{tl=[d1,ds],ind=@u16@}", "ct/rsp{@stream@,SY=OO,KA}",
	    "an/apf{SY=TO,DR=@u16@,NC={TO,IBS},an=@u32@,av=\"caf\xc3\xa9\",di=int}",
	    "x0099/x0002{SY=BR,NC={IBE,OR},x0001=5}" } },
	{ "request", { "*", "@u32@" } },
	{ "events", { "E", "E=@request@{@event@@,event@}" } },
	{ "event",
	  { "@plain event@", "dd/ce{DM=dialplan12}", "dd/ce{@stream@,KA,DM={@map@}}", "g/sc{EM{@signals@}}",
	    "al/of{EM{E},strict=state}", "al/on{EM{@signals@,E=@request@{@second event@@,second event@}}}" } },
	{ "second event", { "@plain event@", "dd/ce{KA,DM=x1234,EM{@signals@}}" } },
	{ "plain event", { "g/cause", "dd/*", "*/*", "dd/etd{tl=[*]}", "nt/qualert{@stream@,th@integers@}" } },
	{ "buffer", { "EB", "EB{@plain event@@,plain event@}" } },
	{ "observed", { "OE=@request@{@report@@,report@}" } },
	{ "report",
	  { "20261220T06300099:ct/cmp{res=success}", "g/sc{SigID=an/apf,Meth=TO,SLID=@u16@}", "dd/etd{@stream@,tid=d9}",
	    "g/cause{Generalcause=FT,Failurecause=00FF7D}", "nt/netfail{cs=\"\"}" } },
	{ "digit map", { "DM=dialplan01", "DM={@map@}", "DM=dialplan99{@map@}" } },
	{ "map", { "xxx", "T:1,S:0,L:99,Z:5,(0| 00|[1-7]x.|E)" } },
	{ "modem", { "MD=V18", "MD[V22b,V34,SN]{@property@}" } },
	{ "mux", { "MX=H221{@id@}", "MX=N64{@id@,@id@}" } },
	{ "audit", { "AT{}", "AT{M,E,SG,PG}", "AT{MX,MD,DM,SA,OE,EB@,audited@}", "AT{@audited@@,audited@}" } },
	{ "audited",
	  { "M{TS{SI}}", "M{TS{root/*,BF}}", "M{O{MO,RV,RG,tdmc/ec}}", "M{@stream@{O{nt/jit}}}", "E=@request@{g/sc}",
	    "EB{dd/std{@stream@}}", "SG{cg/rt}", "SG{SL=@u16@{ct/ct}}", "DM=dialplan00", "SA{nt/dur}", "PG{al-1}" } },
	{ "services",
	  { "SV{MT=@method@,RE=\"901 Cold Boot\"@,delay@@,agreement@}", "SV{MT=RS,RE=\"917\",M,PG@,audited@}" } },
	{ "method", { "FL", "FO", "GR", "RS", "DC", "HO" } },
	{ "delay", { "DL=@u32@" } },
	{ "agreed", { "SV{@agreement@}" } },
	{ "agreement", { "AD=@u16@", "AD=@mid@,V=2", "MG=@mid@,PF=threegimscsiw/1", "V=1,19991231T23595999" } },
};

static inline const char *choose(struct slice name, uint64_t *seed)
{
	for (const struct rule *rule = rules; rule < rules + ARRAY_SIZE(rules); rule++) {
		uint32_t count = 0;

		if (!slice_is(name, rule->name))
			continue;
		while (count < MAX_ALTERNATIVES && rule->alternatives[count])
			count++;
		return rule->alternatives[random_below(seed, MAX(count, 1))];
	}
	abort();
}

static inline void expand(struct writer *out, const char *form, uint64_t *seed)
{
	struct slice rest = slice_of_string(form);

	while (rest.length) {
		struct reader name;

		writer_slice(out, slice_split(&rest, '@'));
		name = reader_of(slice_split(&rest, '@'));
		if (!name.length || (reader_peek(&name) == ',' && random_below(seed, 2)))
			continue;
		if (reader_peek(&name) == ',')
			writer_u8(out, reader_u8(&name));
		expand(out, choose(reader_rest(&name), seed), seed);
	}
}

static inline const char *draw_message(uint64_t seed)
{
	static char text[H248_MAX_MESSAGE];
	struct writer writer = writer_of(text, sizeof(text));

	expand(&writer, "@message@", &seed);
	return writer_text(&writer);
}
