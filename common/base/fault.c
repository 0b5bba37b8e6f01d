/* Filling in a fault. */
#include "common/base/fault.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

PRINTF_LIKE(4, 0) static void fill(struct fault *fault, int code, size_t position, const char *format, va_list list)
{
	char text[sizeof(fault->text)]; /* the arguments may include the fault's own text */

	if (!fault)
		return;
	vsnprintf(text, sizeof(text), format, list);
	fault->code = code;
	fault->position = position;
	memcpy(fault->text, text, sizeof(text));
}

int fault_set(struct fault *fault, int code, const char *format, ...)
{
	va_list list;

	va_start(list, format);
	fill(fault, code, 0, format, list);
	va_end(list);
	return -EINVAL;
}

int fault_set_at(struct fault *fault, int code, size_t position, const char *format, ...)
{
	va_list list;

	va_start(list, format);
	fill(fault, code, position, format, list);
	va_end(list);
	return -EINVAL;
}

int fault_set_errno(struct fault *fault, int error, const char *format, ...)
{
	va_list list;

	va_start(list, format);
	fill(fault, 0, 0, format, list);
	va_end(list);
	if (fault)
		fault_set(fault, 0, "%s: %s", fault->text, strerror(error));
	return -error;
}
