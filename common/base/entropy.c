/* The C library's arc4random() is a system call each time, and an RTP stream begins with seven numbers. */
#include "common/base/entropy.h"
#include "common/base/macros.h"

#include <stdlib.h>

uint32_t entropy_u32(void)
{
	static _Thread_local uint32_t stock[64];
	static _Thread_local size_t left;

	if (!left) {
		arc4random_buf(stock, sizeof(stock));
		left = ARRAY_SIZE(stock);
	}
	return stock[--left];
}
