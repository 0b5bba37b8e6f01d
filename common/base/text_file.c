/* Detects what a file marks about its encoding, and evens out its line ends. */
#include "common/base/text_file.h"

#include <errno.h>
#include <iconv.h>
#include <stdio.h>
#include <stdlib.h>

#define READ_STEP 65536

/* Reads to the end rather than by size, so that a pipe works too. */
static int read_all(FILE *file, struct arena *arena, struct slice *content)
{
	char *buffer = NULL;
	size_t length = 0;
	int error = 0;

	while (!error && !feof(file)) {
		char *larger = realloc(buffer, length + READ_STEP);

		if (!larger) {
			error = ENOMEM;
			break;
		}
		buffer = larger;
		length += fread(buffer + length, 1, READ_STEP, file);
		if (ferror(file) || length > TEXT_FILE_MAX)
			error = ferror(file) ? errno : EFBIG;
	}
	*content = arena_copy(arena, slice_of(buffer, error ? 0 : length));
	free(buffer);
	return content->data ? -error : -ENOMEM;
}

static const char *utf16_name(struct slice content)
{
	if (content.length < 2)
		return NULL;
	if ((content.data[0] == 0xff && content.data[1] == 0xfe) || (content.data[0] && !content.data[1]))
		return "UTF-16LE";
	if ((content.data[0] == 0xfe && content.data[1] == 0xff) || (!content.data[0] && content.data[1]))
		return "UTF-16BE";
	return NULL;
}

static int convert_to_utf8(const char *encoding, struct slice *content, struct arena *arena)
{
	size_t in_left = content->length, size = content->length * 2, out_left = size;
	char *in = (char *)content->data, *text = arena_alloc(arena, size + 1), *out = text;
	iconv_t converter;
	size_t result;

	if (!text)
		return -ENOMEM;
	converter = iconv_open("UTF-8", encoding);
	if ((intptr_t)converter == -1)
		return -errno;
	result = iconv(converter, &in, &in_left, &out, &out_left);
	iconv_close(converter);
	*content = slice_of(text, size - out_left);
	return result == (size_t)-1 ? -EILSEQ : 0;
}

static char *even_line_ends(char *text)
{
	char *out = text;

	for (const char *in = text; *in; in++)
		if (in[0] != '\r' || in[1] != '\n')
			*out++ = *in == '\r' ? '\n' : *in;
	*out = '\0';
	return text;
}

char *text_file_read(const char *path, struct arena *arena, struct fault *fault)
{
	static const char byte_order_mark[] = "\xef\xbb\xbf";
	FILE *file = fopen(path, "rbe");
	struct slice content;
	char *text;
	int result;

	if (!file) {
		fault_set_errno(fault, errno, "cannot open");
		return NULL;
	}
	result = read_all(file, arena, &content);
	fclose(file);
	if (result == 0 && utf16_name(content))
		result = convert_to_utf8(utf16_name(content), &content, arena);
	if (result < 0) {
		fault_set_errno(fault, -result, "cannot read");
		return NULL;
	}
	text = (char *)content.data;
	if (strlen(text) != content.length) {
		fault_set(fault, 0, "not a text file: it holds a NUL byte");
		return NULL;
	}
	if (strncmp(text, byte_order_mark, strlen(byte_order_mark)) == 0)
		text += strlen(byte_order_mark);
	return even_line_ends(text);
}
