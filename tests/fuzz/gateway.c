/*
 * Fuzzes the gateway model with series of commands. The first octet picks the profile and the encoding. Steps follow,
 * each ended by a form feed:
 *   C=...     the actions of a transaction
 *   !...      whole transactions, in which "%" is the id of the gateway's last request
 *   +N  ~N    N ticks of media; N seconds for the signalling alone
 *   ?   _     the controller stops answering, or starts again; likewise the far end of the span
 *
 * The rig checks each message of the gateway and its books, and at the end that a Subtract of all leaves nothing.
 */
#include "tests/fuzz/h248.h"
#include "tests/fuzz/rig.h"
#include "tests/unit/grammar.h"

#define MAX_LENGTH 6000
#define SEEDS 300
#define TICKS_MAX 60
#define WAIT_SECONDS_MAX 100

/* BCTP and IPBCP, up to the message's type; and the rest, for 127.0.0.3:30000. */
#define IPBCP_HEAD "2020613D69706263703A3120"
#define IPBCP_TAIL                                                                                                     \
	"0A633D494E20495034203132372E302E302E330A6D3D617564696F203330303030205254502F4156502039370A"                   \
	"613D7274706D61703A393720564E442E334750502E495546502F31363030300A"

#define ACCEPTED "bt/BIT{BIT=" IPBCP_HEAD "4163636570746564" IPBCP_TAIL "}"

static const struct rule grammar[] = {
	/* Beginnings that steps drawn one by one would seldom amount to. */
	{ "story",
	  { "C=${A=${M{O{MO=SR,@user "
	    "plane@,bt/TunOpt=2},L{@codec@}},E=1{gb/BNCChange,g/cause,bt/TIND},SG{gb/EstBNC}}}\f"
	    "C=1{MF=Ephemeral_1{SG{" ACCEPTED "}}}\f+2\fC=1{MF=Ephemeral_1{M{L{@codec@}}}}\f+2\f~40\f",
	    "C=${A=TDM_1/1{E=1{g/sc},SG{SL=1{dg/d1{DR=1,NC={TO}},@signal@},an/apf{an=1,NC={TO,IBS}}}}}\f+30\f~40\f",
	    "C=${A=TDM_1/1{M{O{MO=SR}},SG{ct/rsp}},A=TDM_1/2{E=1{ct/cmp},SG{ct/ct{DR=@few@}}}}\f+30\f~4\f",
	    "C=${A=TDM_1/1{E=1{hangterm/thb{timerx=1}},SG{threegflex/ft{nob=1,notib=2,td=1,ti=1}}}}\f~4\f",
	    "C=${A=TDM_1/1{E=1{g/cause}}}\f_\f+40\f", "@call@?\f_\f+40\f~40\f@trouble@\f",
	    "?\fC=-{SC=ROOT{SV{MT=HO,RE=903}}}\f~1\f!P=%{ER=@error@{}}\f" } },
	{ "call",
	  { "C=${A=TDM_1/1{@for circuit@},A=${@for rtp@}}\f", "C=${A=TDM_1/1{@for circuit@},A=${@for nb@}}\f",
	    "C=${A=${@for rtp@},A=${@for nb@}}\f" } },
	{ "step",
	  { "@action@\f", "@action@\f", "@action@@,action@\f", "@likely@\f", "@likely@\f", "@likely@\f", "@likely@\f",
	    "+@few@\f", "+30\f", "@trouble@\f" } },
	{ "trouble",
	  { "~@few@", "~40", "?", "_", "!PN=%{}", "!P=%{ER=@error@{}}", "!P=%{IA,C=-{SC=ROOT{SV{@agreement@}}}}",
	    "!K{1-@few@}", "!T=@few@{@action@}", "C=-{SC=ROOT{@services@}}" } },
	{ "error", { "406", "411", "461", "511" } },
	{ "agreement", { "V=1", "PF=threegbicsn/1", "MG=[127.0.0.1]:2945" } },
	{ "few", { "1", "2", "3", "4" } },
	{ "likely",
	  { "C=1{MF=Ephemeral_1{@for rtp@}}", "C=1{MF=Ephemeral_@few@{@for nb@}}", "C=1{MF=TDM_1/1{@for circuit@}}",
	    "C=1{MF=Ephemeral_1{SG{@bearer signal@}}}", "C=1{MF=*{SG{@signal@}}}", "C=1{A=${@for rtp@}}",
	    "C=${A=TDM_1/${@for circuit@}}", "C=1{@attributes@}", "C=1{AV=*{@audit@}}", "C=-{MF=ROOT{@for root@}}" } },
	{ "action", { "C=@context@{@command@@,command@}", "C=@context@{@attributes@@,command@}" } },
	{ "context", { "1", "1", "1", "@few@", "$", "*", "-" } },
	{ "attributes", { "TP{@id@,@id@,@flow@}", "TP{TDM_1/1,Ephemeral_1,@flow@}", "EG", "PR=3", "CA{TP,EG,PR}" } },
	{ "flow", { "IS", "OW", "BW" } },
	{ "id",
	  { "Ephemeral_1", "Ephemeral_@few@", "TDM_1/1", "TDM_1/@few@", "$", "*", "TDM_1/*", "TDM_1/$", "Ephemeral_*",
	    "ROOT" } },
	{ "command", { "@verb@", "@verb@", "O-@verb@", "W-@verb@" } },
	{ "verb",
	  { "A=@id@{@descriptors@}", "A=@id@", "MF=@id@{@descriptors@}", "MV=@id@{@descriptors@}", "MV=@id@", "S=@id@",
	    "S=@id@{@audit@}", "AV=@id@{@audit@}", "AC=@id@{@audit@}", "SC=@id@{@services@}" } },
	{ "descriptors", { "@for rtp@", "@for nb@", "@for circuit@", "@events@@,signals@@,audit@" } },
	{ "for circuit",
	  { "M{O{MO=@mode@@,circuit property@}}", "M{O{MO=SR}}@,events@@,signals@", "M{TS{SI=@service@}}",
	    "M{L{v=0\nm=audio - TDM -\na=isup_usi:@medium@\n}}", "E=3{ct/cmp,tdmc/netfail},SG{@continuity@}" } },
	{ "circuit property", { "tdmc/ec=on", "tdmc/ec=off", "tdmc/gain=-@few@" } },
	{ "service", { "OS", "IV" } },
	{ "medium", { "8890", "9090A3" } },
	{ "continuity", { "ct/ct{DR=@few@}", "ct/rsp" } },
	{ "for rtp",
	  { "M{O{MO=@mode@@,reservation@},L{@local@}}@,events@", "M{O{MO=SR},L{@local@},R{@remote@}}@,signals@",
	    "M{O{MO=SR,RV=ON},L{v=0\nc=IN IP4 $\nm=audio $ RTP/AVP $\n},R{@remote@}}", "M{ST=1{R{@remote@@remote@}}}",
	    "M{O{RG=ON},L{@local@@local@}}", "M{L{},R{}}" } },
	{ "mode", { "SR", "SR", "SO", "RC", "IN", "LB" } },
	{ "reservation", { "RV=ON", "RG=ON", "nt/jit=60" } },
	{ "local", { "v=0\nc=IN IP4 $\n@stream@", "v=0\nc=IN IP4 $\n@stream@", "v=0\nc=IN IP6 $\n@stream@" } },
	{ "stream",
	  { "m=audio $ @formats@", "m=audio $ @formats@", "m=audio 20004 @formats@", "m=image $ udptl t38\n" } },
	{ "remote",
	  { "v=0\nc=IN IP4 127.0.0.3\nm=audio 30000 @formats@", "v=0\nc=IN IP4 127.0.0.3\nm=audio 30000 @formats@",
	    "v=0\nc=IN IP6 ::1\nm=audio 30000 @formats@", "v=0\nc=IN IP4 127.0.0.3\nm=image 30000 udptl t38\n" } },
	{ "formats",
	  { "RTP/AVP 8\n", "RTP/AVP 8 0 9 13 101\na=rtpmap:101 telephone-event/8000\n@extra@",
	    "RTP/AVP 96 8\na=rtpmap:96 AMR/8000\n@extra@", "RTP/AVP 96\na=rtpmap:96 AMR-WB/16000\n@extra@",
	    "RTP/AVP 98\na=rtpmap:98 CLEARMODE/8000\n",
	    "RTP/SAVP 8\na=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:a2tra2tra2tra2tra2tra2tra2tra2tra2tra2tr\n" } },
	{ "extra",
	  { "", "a=ptime:@few@0\n", "a=sendonly\n", "a=fmtp:96 mode-set=0,2; octet-align=1\n", "b=RS:0\nb=RR:0\n",
	    "a=rtcp:30005\n" } },
	{ "for nb",
	  { "M{O{MO=SR,@user plane@,bt/TunOpt=2},L{@codec@}},E=1{gb/BNCChange,g/cause,bt/TIND},SG{@bearer signal@}",
	    "M{O{MO=SR,@user plane@,bt/TunOpt=2@,nb property@}},E=1{gb/BNCChange,bt/TIND,threegmlc/mod_link_supp}",
	    "M{O{MO=SR,@user plane@,@transport@},L{@codec@}},E=1{gb/BNCChange,threegcsd/protres}", "M{L{@codec@}}" } },
	{ "user plane",
	  { "bcp/BNCChar=IP/RTP,threegup/mode=@up mode@,threegup/upversions=[2],threegup/delerrsdu=Yes,"
	    "threegup/interface=@interface@,threegup/initdir=@initdir@" } },
	{ "up mode", { "Supp", "Supp", "Trans" } },
	{ "interface", { "CN", "RAN" } },
	{ "initdir", { "In", "Out" } },
	{ "nb property", { "threegcsden/bitrate=64000", "threegcsd/plmnbc=0407A1B88921156180", "tdmc/ec=on" } },
	{ "transport",
	  { "threegiptra/ipv4trans=$,threegiptra/UDport=$", "threegiptra/ipv6trans=$,threegiptra/UDport=$",
	    "threegiptra/ipv4trans=7F000003,threegiptra/UDport=30000" } },
	{ "codec", { "v=0\na=codecconfig:@codec octets@\n" } },
	{ "codec octets", { "0206959504", "0206808001", "020A00", "0101", "02FF" } },
	{ "bearer signal",
	  { "gb/EstBNC", "gb/EstBNC", "gb/ModBNC", "gb/RelBNC{Generalcause=NR}", "threegcsd/actprot",
	    "bt/BIT{BIT=" IPBCP_HEAD "52657175657374" IPBCP_TAIL "}", ACCEPTED,
	    "bt/BIT{BIT=" IPBCP_HEAD "52656A6563746564}" } },
	{ "for root",
	  { "E=1{chp/mgcon}", "M{TS{root/normalMGCExecutionTime=@few@00,root/MGOriginatedPendingLimit=@few@}}" } },
	{ "events", { "E", "E=@few@{@event@@,event@}", "E=@few@{g/sc,@event@}" } },
	{ "event",
	  { "g/cause", "g/*", "dd/*", "dd/etd{tl=[*]}", "dd/std{KA,tl=[d1,ds]}", "dd/ltd{tl=[*],dur=20}", "dd/d5",
	    "tonedet/std{tl=[dt]}", "ctyp/dtone", "nt/netfail", "hangterm/thb{timerx=@few@}" } },
	{ "signals", { "SG", "SG{@signal@@,signal@}", "SG{SL=1{@signal@,@signal@}@,signal@}" } },
	{ "signal",
	  { "cg/rt", "cg/dt{@ending@}", "bcg/brt{btd=int,@ending@}", "dg/d1", "dg/ds{btd=both,@ending@}",
	    "dg/pt{tl=[d1,d2],ind=@few@}", "an/apf{an=1,noc=@few@,@ending@}", "an/apv{an=1,num=7,sp=\"12\",di=ext}",
	    "threegflex/ft{nob=1,notib=2,td=1,ti=1}", "threegxcg/cpwt{td=Ext}" } },
	{ "ending", { "KA", "SY=BR", "SY=OO", "DR=@few@,NC={TO,IBE,IBS,OR}" } },
	{ "audit",
	  { "AT{}", "AT{M,E,SG,PG}", "AT{M{TS{SI}}}", "AT{M{O{MO,tdmc/ec}}}", "AT{M{TS{root/*}}}", "AT{E=1{g/sc}}",
	    "AT{SG{cg/rt},PG{g-1}}" } },
	{ "services",
	  { "SV{MT=RS,RE=900}", "SV{MT=RS,RE=901}", "SV{MT=FO,RE=905}", "SV{MT=GR,RE=905}",
	    "SV{MT=HO,RE=903,MG=[127.0.0.1]:2945}" } },
	{ 0 },
};

static void make_seeds(void)
{
	for (uint64_t number = 0; number < SEEDS; number++) {
		uint8_t buffer[MAX_LENGTH];
		struct writer writer = writer_of(buffer, sizeof(buffer));
		uint64_t seed = number;

		writer_u8(&writer, (uint8_t)('0' + number % 6));
		expand(&writer, grammar, random_below(&seed, 3) ? "@call@@step@@step@@step@@step@" : "@story@@step@",
		       &seed);
		fuzz_seed(writer_written(&writer));
	}
	fuzz_h248_words();
}

size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t max_size);
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned random);

/* Changing octets seldom gives another legal command, so half the time a whole step is put in or replaced. */
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned random)
{
	struct writer out = FUZZ_WRITER(max_size);
	struct slice rest = slice_of(data, size);
	uint64_t seed = random;

	if (size == 0 || random_below(&seed, 2))
		return LLVMFuzzerMutate(data, size, max_size);
	for (size_t kept = 1 + random_below(&seed, (uint32_t)size); rest.length && out.length < kept && !out.failed;) {
		writer_slice(&out, slice_split(&rest, '\f'));
		writer_u8(&out, '\f');
	}
	if (random_below(&seed, 3) == 0)
		slice_split(&rest, '\f');
	expand(&out, grammar, "@step@", &seed);
	writer_slice(&out, rest);
	memcpy(data, out.data, out.length);
	return out.length;
}

static unsigned number_in(struct slice text, unsigned most)
{
	uint64_t number;

	return slice_to_unsigned(text, most, &number) == 0 ? (unsigned)number : 0;
}

static void send_with_request_id(struct slice text)
{
	struct writer writer = FUZZ_WRITER(text.length + sizeof("4294967295"));

	writer_slice(&writer, slice_split(&text, '%'));
	if (text.length)
		writer_printf(&writer, "%u", rig.last_request);
	writer_slice(&writer, text);
	rig_send(writer_written(&writer));
	/* Its ids are the input's choice, and must not make a later transaction of the rig's look like a repeat. */
	h248_association_forget_replies(rig.controller->association);
}

static void take_step(struct slice step, unsigned *ticks_left)
{
	struct reader reader = reader_of(step);
	int kind = reader_u8(&reader);
	struct slice rest = reader_rest(&reader);

	if (kind == '+') {
		unsigned ticks = number_in(rest, *ticks_left);

		*ticks_left -= ticks;
		rig_tick(ticks);
	} else if (kind == '~') {
		rig_wait(1000 * number_in(rest, WAIT_SECONDS_MAX));
	} else if (kind == '?') {
		rig.answers_requests = !rig.answers_requests;
	} else if (kind == '_') {
		rig.feeds_span = !rig.feeds_span;
	} else if (kind == '!') {
		send_with_request_id(rest);
	} else if (step.length) {
		rig_transact(step);
	}
}

static void run(struct slice input)
{
	struct reader reader = reader_of(input);
	unsigned choice = reader_u8(&reader), ticks_left = TICKS_MAX;

	rig_start(choice % RIG_PROFILES, choice / RIG_PROFILES % (H248_BINARY + 1));
	for (struct slice steps = reader_rest(&reader); steps.length;)
		take_step(slice_split(&steps, '\f'), &ticks_left);
	rig_stop();
}

const struct fuzz_target fuzz_target = {
	.max_length = MAX_LENGTH, .set_up = rig_set_up, .make_seeds = make_seeds, .run = run
};
