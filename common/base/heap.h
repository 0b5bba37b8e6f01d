/* The C library's heap. */
#pragma once

/*
 * Once the main thread's heap is large, has it grow in huge pages, where the kernel gives them on request. A heap that
 * grows by tens of megabytes a second otherwise spends a fifth of the processor on page faults in a virtual machine.
 * Call it often while memory is being taken: it makes no system call unless the heap has grown.
 */
void heap_prefer_huge_pages(void);

/* Keeps what a few hundred calls have freed for the next ones, instead of giving it back to the kernel. */
void heap_keep_spare(void);
