/* h248tool convert: one message from any encoding to another. */
#include <errno.h>
#include <getopt.h>
#include <stdio.h>

#include "tools/h248tool/tool.h"

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

/* Reads one octet more than a message may have, so that the decoder refuses a longer file. */
static int read_message(const char *path, struct slice *bytes, struct fault *fault)
{
	static uint8_t buffer[H248_MAX_MESSAGE + sizeof(BYTE_ORDER_MARK)];
	FILE *file = strcmp(path, "-") == 0 ? stdin : fopen(path, "rb");
	struct slice mark = slice_of_string(BYTE_ORDER_MARK);
	struct reader reader;
	int error;

	if (!file)
		return fault_set_errno(fault, errno, "cannot open %s", path);
	*bytes = slice_of(buffer, fread(buffer, 1, sizeof(buffer), file));
	error = ferror(file) ? errno : 0;
	fclose(file);
	reader = reader_of(*bytes);
	if (slice_equal(reader_slice(&reader, mark.length), mark))
		*bytes = reader_rest(&reader);
	return error ? fault_set_errno(fault, error, "cannot read %s", path) : 0;
}

static int write_message(const struct h248_message *message, enum h248_encoding encoding, struct fault *fault)
{
	static uint8_t buffer[TOOL_MAX_TEXT];
	struct writer writer = writer_of(buffer, sizeof(buffer));
	int result = h248_encode(message, encoding, &writer, fault);

	if (result < 0)
		return result;
	if (encoding == H248_COMPACT)
		writer_u8(&writer, '\n');
	if (fwrite(buffer, 1, writer.length, stdout) != writer.length || fflush(stdout) != 0)
		return fault_set_errno(fault, errno, "cannot write the result");
	return 0;
}

static void report_syntax_error(const char *path, struct slice bytes, const struct fault *fault)
{
	struct place place = tool_place(bytes, fault->position);

	fprintf(stderr, "h248tool: %s:", path);
	if (h248_detect_encoding(bytes) != H248_BINARY)
		fprintf(stderr, "%u:%u:", place.line, place.column);
	fprintf(stderr, " error %d at offset %zu: %s\n", fault->code, fault->position, fault->text);
}

static enum exit_status convert(const char *path, enum h248_encoding encoding)
{
	enum exit_status status = EXIT_FAILED;
	struct h248_message message = { 0 };
	struct slice bytes = { 0 };
	struct fault fault;

	if (read_message(path, &bytes, &fault) < 0)
		fprintf(stderr, "h248tool: %s\n", fault.text);
	else if (h248_decode(&message, bytes, &fault) < 0)
		report_syntax_error(path, bytes, &fault);
	else if (write_message(&message, encoding, &fault) < 0)
		fprintf(stderr, "h248tool: %s: %s\n", path, fault.text);
	else
		status = EXIT_DONE;
	h248_message_free(&message);
	return status;
}

enum exit_status convert_main(int argc, char **argv)
{
	static const struct option options[] = {
		{ "to", required_argument, NULL, 't' },
		{ "help", no_argument, NULL, 'h' },
		{ 0 },
	};
	enum h248_encoding encoding;
	const char *to = NULL;
	struct fault fault;

	for (int option; (option = getopt_long(argc, argv, "h", options, NULL)) != -1;) {
		if (option != 't')
			return option == 'h' ? tool_help() : tool_usage(NULL);
		to = optarg;
	}
	if (!to || optind != argc - 1)
		return tool_usage("convert needs --to and one file");
	if (tool_parse_encoding(to, &encoding, &fault) < 0)
		return tool_usage(fault.text);
	return convert(argv[optind], encoding);
}
