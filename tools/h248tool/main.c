/* h248tool: converts H.248 messages between encodings, and plays a scripted controller. */
#include <stdio.h>
#include <string.h>

#include "tools/h248tool/tool.h"

static const char usage[] =
	"Usage: h248tool convert --to text|compact|binary FILE\n"
	"       h248tool mgc [OPTION...] SCRIPT\n\n"
	"convert writes the H.248 message in FILE (- is standard input) to standard output. It detects the\n"
	"encoding of the input.\n\n"
	"mgc waits for a gateway to register, and then runs SCRIPT against it.\n"
	"  -l, --listen ADDRESS:PORT   where to listen (127.0.0.1:2944)\n"
	"  -g, --gateway HOST[:PORT]   the only gateway that is heard (127.0.0.1, any port)\n"
	"  -t, --transport NAME        udp, sctp, sctp-udp or m3ua (udp)\n"
	"  -e, --encoding NAME         text, compact or binary (that of the registration)\n"
	"  -p, --protocol VERSION      the highest H.248 version to agree on (2)\n"
	"  -o, --option KEY=VALUE      a key of the [h248] section of mgcf, such as local_udp_port\n"
	"  -s, --set NAME=VALUE        a variable of the script\n"
	"  -w, --timeout DURATION      the longest wait for the gateway (30s)\n"
	"  -r, --registered            do not wait for a registration\n"
	"  -q, --quiet                 do not show the messages\n\n"
	"  -h, --help                  show this help\n"
	"  -V, --version               show the version\n\n"
	"Exit status: 0 done, 1 failed, 2 wrong usage.\n";

enum exit_status tool_usage(const char *complaint)
{
	if (complaint)
		fprintf(stderr, "h248tool: %s\n", complaint);
	fputs("Try 'h248tool --help'.\n", stderr);
	return EXIT_USAGE;
}

enum exit_status tool_help(void)
{
	fputs(usage, stdout);
	return EXIT_DONE;
}

int tool_parse_encoding(const char *name, enum h248_encoding *encoding, struct fault *fault)
{
	for (size_t i = 0; h248_encoding_names[i]; i++) {
		if (strcmp(name, h248_encoding_names[i]) == 0) {
			*encoding = i;
			return 0;
		}
	}
	return fault_set(fault, 0, "the encoding is text, compact or binary, not '%s'", name);
}

struct place tool_place(struct slice text, size_t position)
{
	struct place place = { .line = 1, .column = 1 };

	for (size_t i = 0; i < MIN(position, text.length); i++) {
		place.line += text.data[i] == '\n';
		place.column = text.data[i] == '\n' ? 1 : place.column + 1;
	}
	return place;
}

int main(int argc, char **argv)
{
	struct slice command = slice_of_string(argc > 1 ? argv[1] : "");

	if (slice_is(command, "convert"))
		return (int)convert_main(argc - 1, argv + 1);
	if (slice_is(command, "mgc"))
		return (int)mgc_main(argc - 1, argv + 1);
	if (slice_is(command, "--help") || slice_is(command, "-h"))
		return (int)tool_help();
	if (!slice_is(command, "--version") && !slice_is(command, "-V"))
		return (int)tool_usage("the command is convert or mgc");
	puts("h248tool (imsgw) " PACKAGE_VERSION);
	return EXIT_DONE;
}
