/*
 * A file to which records are appended without ever waiting for the disk: a thread of its own writes them.
 *
 * The file holds whole records only. If it is renamed or removed, a new one is begun. While it cannot be written,
 * records wait in memory and an alarm stands. These functions belong to the loop's thread.
 */
#pragma once

#include "common/base/alarm.h"
#include "common/base/fault.h"
#include "common/base/loop.h"
#include "common/base/slice.h"

/* What may wait behind the batch that is being written, which is no larger itself. */
#define SPOOL_BACKLOG_MAX (16U << 20)

struct spool;

struct spool_options {
	const char *path;    /* copied */
	struct slice header; /* that each file begins with; must outlive the spool */
	uint64_t max_size;   /* at which the file becomes "PATH.1", or 0 for no limit */
	bool durable;	     /* each batch is synchronised to the disk */
	const struct alarm_type *alarm;
};

/* Fails if the file cannot be opened or begins with something else than the header. A full disk is no failure. */
struct spool *spool_open(struct loop *loop, const struct spool_options *options, struct fault *fault);

/* Fails with -ENOBUFS when too much waits. */
int spool_append(struct spool *spool, struct slice record);

/* Moves the records that `from` could not write to `to`, and closes `from`. Either may be NULL. */
void spool_hand_over(struct spool *from, struct spool *to);

/* Waits for one last attempt to write. Harmless on NULL. */
static inline void spool_close(struct spool *spool)
{
	spool_hand_over(spool, NULL);
}
