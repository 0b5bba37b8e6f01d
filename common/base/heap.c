/* Advice to the kernel does not pass on to what brk() adds later, so each addition needs its own. */
#include "common/base/heap.h"

#include <malloc.h>
#include <stdint.h>
#include <sys/mman.h>
#include <unistd.h>

#define LARGE_HEAP (4 << 20)

/* Many huge pages, since the first of each addition is touched before it can be advised. Untouched, it costs nothing.
 */
#define GROWTH (16 << 20)

void heap_prefer_huge_pages(void)
{
	static char *start, *advised;
	char *end = sbrk(0);

	if (!start)
		start = end - (uintptr_t)end % (uintptr_t)getpagesize();
	if (end == advised || end - start < LARGE_HEAP)
		return;
	if (!advised)
		mallopt(M_TOP_PAD, GROWTH);
	madvise(start, (size_t)(end - start), MADV_HUGEPAGE);
	advised = end;
}

void heap_keep_spare(void)
{
	mallopt(M_TRIM_THRESHOLD, GROWTH);
	mallopt(M_TOP_PAD, LARGE_HEAP);
}
