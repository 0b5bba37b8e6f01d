/*
 * Preloaded into a program, makes its Nth allocation fail, whichever thread or library asks for it.
 * It shares a file with allocations.py, which IMSGW_ALLOCATIONS names. It stands in front of ASan's allocator.
 */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>
#include <unwind.h>

#define STACK_SIZE 2032

/* A line for each frame: the object, the function if it is exported, and the offset. */
struct stack {
	size_t length;
	char text[STACK_SIZE];
};

static struct shared {
	atomic_long countdown;	/* the allocation that takes it from 1 to 0 fails */
	atomic_long spared;	/* allocations that were passed over instead */
	char stack[STACK_SIZE]; /* of the one that failed */
} * shared;

__attribute__((constructor)) static void map_shared_file(void)
{
	const char *path = getenv("IMSGW_ALLOCATIONS");
	int fd = path ? open(path, O_RDWR | O_CLOEXEC) : -1;
	void *mapped = mmap(NULL, sizeof(*shared), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);

	if (mapped == MAP_FAILED)
		abort();
	close(fd);
	shared = mapped;
}

static _Unwind_Reason_Code note_frame(struct _Unwind_Context *frame, void *noted)
{
	uintptr_t address = _Unwind_GetIP(frame);
	struct stack *stack = noted;
	Dl_info place;

	// NOLINTNEXTLINE(performance-no-int-to-ptr)
	if (dladdr((void *)address, &place) && !strstr(place.dli_fname, "failing_malloc"))
		stack->length +=
			(size_t)snprintf(&stack->text[stack->length], STACK_SIZE - stack->length, "%s %s %#zx\n",
					 basename(place.dli_fname), place.dli_sname ? place.dli_sname : "?",
					 address - (uintptr_t)place.dli_fbase);
	return stack->length < STACK_SIZE ? _URC_NO_REASON : _URC_END_OF_STACK;
}

/*
 * IMSGW_SPARED lists beginnings of names. They count in the libraries' frames above the program's innermost, and in
 * those of the program that have a name: it exports the entries to libraries that it has built in.
 */
static bool is_spared(const char *stack)
{
	const char *spared = getenv("IMSGW_SPARED");
	char library[128], function[128];
	bool called_back = false;

	for (int taken; sscanf(stack, "%127s %127s %*s%n", library, function, &taken) == 2; stack += taken) {
		if (strncmp(library, "lib", strlen("lib")) != 0)
			called_back = true;
		else if (called_back)
			continue;
		for (const char *name = spared; name && *name; name += strspn(name, " ")) {
			size_t length = strcspn(name, " ");

			if (strncmp(function, name, length) == 0)
				return true;
			name += length;
		}
	}
	return false;
}

/* Its callers end in a jump, so that LeakSanitizer sees who allocates: it excuses the dynamic linker. */
__attribute__((noinline)) static bool must_fail(void)
{
	struct stack stack;
	long left = shared ? shared->countdown : 0;

	while (left > 1 && !atomic_compare_exchange_weak(&shared->countdown, &left, left - 1))
		;
	if (left != 1)
		return false;
	stack.length = 0;
	_Unwind_Backtrace(note_frame, &stack);
	if (is_spared(stack.text)) {
		shared->spared++;
		return false;
	}
	if (!atomic_compare_exchange_strong(&shared->countdown, &left, 0))
		return false;
	memcpy(shared->stack, stack.text, STACK_SIZE);
	errno = ENOMEM;
	return true;
}

// NOLINTBEGIN(bugprone-macro-parentheses,readability-inconsistent-declaration-parameter-name)
#define INTERPOSE(type, name, failure, parameters, ...)                                                                \
	type name parameters                                                                                           \
	{                                                                                                              \
		static type(*next) parameters;                                                                         \
		if (!next)                                                                                             \
			next = dlsym(RTLD_NEXT, #name);                                                                \
		return must_fail() ? (failure) : next(__VA_ARGS__);                                                    \
	}

INTERPOSE(void *, malloc, NULL, (size_t size), size)
INTERPOSE(void *, calloc, NULL, (size_t count, size_t size), count, size)
INTERPOSE(void *, realloc, NULL, (void *memory, size_t size), memory, size)
INTERPOSE(void *, reallocarray, NULL, (void *memory, size_t count, size_t size), memory, count, size)
INTERPOSE(void *, aligned_alloc, NULL, (size_t alignment, size_t size), alignment, size)
INTERPOSE(int, posix_memalign, ENOMEM, (void **memory, size_t alignment, size_t size), memory, alignment, size)
INTERPOSE(char *, strdup, NULL, (const char *text), text)
INTERPOSE(char *, strndup, NULL, (const char *text, size_t length), text, length)
// NOLINTEND(bugprone-macro-parentheses,readability-inconsistent-declaration-parameter-name)
