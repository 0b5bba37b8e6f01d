/* Seeded property tests of both H.248 codecs: messages drawn from the whole grammar, and damaged copies of them. */
#include <errno.h>

#include "common/h248/profile.h"
#include "tests/unit/h248_codec.h"

#define ROUND_TRIPS 3000
#define MUTATED_MESSAGES 1000
#define MUTATIONS_EACH 12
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

static const char *choose(struct slice name, uint64_t *seed)
{
	for (const struct rule *rule = rules; rule < rules + ARRAY_SIZE(rules); rule++) {
		uint32_t count = 0;

		if (!slice_is(name, rule->name))
			continue;
		while (count < MAX_ALTERNATIVES && rule->alternatives[count])
			count++;
		return rule->alternatives[random_below(seed, MAX(count, 1))];
	}
	fail_msg("no rule %.*s", SLICE_ARGS(name));
	return "";
}

static void expand(struct writer *out, const char *form, uint64_t *seed)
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

static const char *draw_message(uint64_t seed)
{
	static char text[H248_MAX_MESSAGE];
	struct writer writer = writer_of(text, sizeof(text));

	expand(&writer, "@message@", &seed);
	return writer_text(&writer);
}

TEST(every_message_survives_every_encoding)
{
	for (uint64_t seed = 0; seed < ROUND_TRIPS; seed++) {
		const char *text = draw_message(seed);

		for (enum h248_encoding encoding = H248_TEXT; encoding <= H248_BINARY; encoding++)
			assert_string_equal(compact(through(encoding, text)), text);
	}
}

TEST(indefinite_lengths_mean_the_same)
{
	static uint8_t buffer[H248_MAX_MESSAGE];

	for (uint64_t seed = 0; seed < ROUND_TRIPS / 3; seed++) {
		const char *text = draw_message(seed);
		struct writer indefinite = writer_of(buffer, sizeof(buffer));

		write_indefinite(&indefinite, encode(decode_text(text), H248_BINARY));
		assert_string_equal(compact(decode(writer_written(&indefinite))), text);
	}
}

TEST(an_envelope_around_encoded_transactions_is_the_whole_message)
{
	static uint8_t inner[H248_MAX_MESSAGE], outer[H248_MAX_MESSAGE];

	for (uint64_t seed = 0; seed < ROUND_TRIPS / 3; seed++) {
		const struct h248_message *message = decode_text(draw_message(seed));
		enum h248_encoding encoding = seed % (H248_BINARY + 1);
		struct writer transactions = writer_of(inner, sizeof(inner));
		struct writer whole = writer_of(outer, sizeof(outer));
		const struct h248_transaction *transaction;

		if (message->error || message->header.authentication)
			continue;
		STAILQ_FOREACH(transaction, &message->transactions, link)
			assert_int_equal(h248_encode_transaction(message, transaction, encoding, &transactions, NULL),
					 0);
		assert_int_equal(
			h248_encode_envelope(&message->header, writer_written(&transactions), encoding, &whole, NULL),
			0);
		assert_true(slice_equal(writer_written(&whole), encode(message, encoding)));
		assert_in_range(whole.length - transactions.length, 1, H248_MAX_ENVELOPE);
	}
}

/* Replaces a few octets with others of the message, with one at random, or with none; or cuts the message short. */
static void mutate(struct writer *out, struct slice original, uint64_t *seed)
{
	struct reader in = reader_of(original);
	struct reader other = in;

	writer_slice(out, reader_slice(&in, random_below(seed, original.length)));
	switch (random_below(seed, 8)) {
	case 0:
		return;
	case 1:
		reader_slice(&in, random_below(seed, 8));
		break;
	case 2:
		reader_slice(&other, random_below(seed, original.length));
		writer_slice(out, reader_slice(&other, random_below(seed, 24)));
		break;
	case 3:
	case 4:
		reader_u8(&in);
		writer_u8(out, random_below(seed, UINT8_MAX + 1));
		break;
	default:
		writer_u8(out, reader_u8(&in) ^ BIT(random_below(seed, 8)));
	}
	writer_slice(out, reader_rest(&in));
}

/* An encoder may refuse a tree, but what it writes must be readable. */
static void check_reencoding(struct slice damaged, enum h248_encoding encoding)
{
	static uint8_t buffer[H248_MAX_MESSAGE];
	struct writer writer = writer_of(buffer, sizeof(buffer));
	int result = h248_encode(decode(damaged), encoding, &writer, NULL);

	if (result == 0)
		decode(writer_written(&writer));
	else
		assert_int_equal(result, -EINVAL);
}

static void check_against_the_profile(const struct h248_transaction *transaction)
{
	const struct h248_action *action;
	const struct h248_command *command;
	struct fault fault;

	STAILQ_FOREACH(action, &transaction->actions, link)
		STAILQ_FOREACH(command, &action->commands, link)
			if (h248_profile_check(&h248_profile_mn, command, &fault) < 0)
				assert_in_range(fault.code, H248_ERROR_UNKNOWN_PACKAGE, H248_ERROR_READ_ONLY);
}

static bool check_damaged(struct slice damaged)
{
	const struct h248_transaction *transaction;
	struct fault fault;
	int result;
	const struct h248_message *message = try_decode(damaged, &fault, &result);

	STAILQ_FOREACH(transaction, &message->transactions, link)
		check_against_the_profile(transaction);
	if (message->broken)
		check_against_the_profile(message->broken);
	if (result < 0) {
		assert_in_range(fault.code, H248_ERROR_MESSAGE_SYNTAX, H248_ERROR_REPEATED_DESCRIPTOR);
		assert_in_range(fault.position, 0, damaged.length);
		return false;
	}
	check_reencoding(damaged, H248_COMPACT);
	check_reencoding(damaged, H248_BINARY);
	return true;
}

TEST(damage_gives_a_fault_or_a_sound_tree)
{
	static uint8_t buffer[2 * H248_MAX_MESSAGE];
	unsigned accepted = 0;

	for (uint64_t round = 0; round < MUTATED_MESSAGES; round++) {
		enum h248_encoding encoding = round % 2 ? H248_BINARY : round / 2 % 2;
		struct slice original = encode(decode_text(draw_message(round)), encoding);
		uint64_t seed = round;

		for (unsigned i = 0; i < MUTATIONS_EACH; i++) {
			struct writer damaged = writer_of(buffer, sizeof(buffer));

			mutate(&damaged, original, &seed);
			accepted += check_damaged(writer_written(&damaged));
		}
	}
	/* Both outcomes must be common, or the test shows little. */
	assert_in_range(accepted, MUTATED_MESSAGES, MUTATED_MESSAGES * (MUTATIONS_EACH - 1));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_message_survives_every_encoding),
		cmocka_unit_test(indefinite_lengths_mean_the_same),
		cmocka_unit_test(an_envelope_around_encoded_transactions_is_the_whole_message),
		cmocka_unit_test(damage_gives_a_fault_or_a_sound_tree),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
