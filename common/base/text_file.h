/* Reads a text file as people save it. */
#pragma once

#include "common/base/arena.h"
#include "common/base/fault.h"

#define TEXT_FILE_MAX (64U << 20)

/*
 * Returns the content in `arena`, NUL-terminated, or NULL. UTF-16 becomes UTF-8, a byte-order mark is dropped, and
 * every line ends with LF alone. Other bytes pass unchanged, so a legacy code page does no harm in a comment.
 */
char *text_file_read(const char *path, struct arena *arena, struct fault *fault);
