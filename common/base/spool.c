/* The spool's two buffers, and the thread that empties them into the file. */
#include "common/base/spool.h"

#include "common/base/log.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define BATCH_MS 50 /* between writes, so that a busy gateway makes few */
#define RETRY_MS 500
#define WATCH_MS 200
#define BUFFER_MIN 4096
#define FILE_MODE 0640 /* it tells who called whom */

struct buffer {
	uint8_t *bytes;
	size_t length, size;
};

struct spool {
	struct spool_options options;
	char path[PATH_MAX];
	struct timer watch;
	int reported_error;

	pthread_t thread;
	pthread_mutex_t lock;
	pthread_cond_t changed;
	struct buffer waiting; /* under the lock, as are the next two */
	int error;
	bool closing;

	struct buffer batch; /* the thread's own, as is `fd` */
	int fd;
};

static int check_header(int fd, struct slice header)
{
	uint8_t byte;

	for (size_t i = 0; i < header.length && pread(fd, &byte, 1, (off_t)i) == 1; i++)
		if (byte != header.data[i])
			return -EEXIST;
	return 0;
}

/* Makes `fd` the file that now has the path, and gives its status. */
static int follow_path(struct spool *spool, struct stat *status)
{
	struct stat named;
	int result;

	if (spool->fd >= 0 && fstat(spool->fd, status) == 0 && stat(spool->path, &named) == 0 &&
	    named.st_dev == status->st_dev && named.st_ino == status->st_ino)
		return 0;
	if (spool->fd >= 0)
		close(spool->fd);
	spool->fd = open(spool->path, O_RDWR | O_CREAT | O_APPEND | O_NONBLOCK | O_CLOEXEC, FILE_MODE);
	if (spool->fd < 0 || fstat(spool->fd, status) < 0)
		return errno ? -errno : -EIO;
	result = status->st_size ? check_header(spool->fd, spool->options.header) : 0;
	if (result < 0) {
		close(spool->fd);
		spool->fd = -1;
	}
	return result;
}

static int write_all(int fd, struct slice bytes)
{
	for (size_t done = 0; done < bytes.length;) {
		ssize_t length = write(fd, bytes.data + done, bytes.length - done);

		if (length < 0)
			return -errno;
		done += (size_t)length;
	}
	return 0;
}

/* Writes all of the batch, or leaves the file as it was. */
static int write_batch(struct spool *spool)
{
	char older[sizeof(spool->path) + sizeof(".1")];
	struct stat status = { 0 };
	int result = follow_path(spool, &status);

	if (result == 0 && spool->options.max_size && status.st_size &&
	    (uint64_t)status.st_size + spool->batch.length > spool->options.max_size) {
		snprintf(older, sizeof(older), "%s.1", spool->path);
		result = rename(spool->path, older) < 0 ? -errno : follow_path(spool, &status);
	}
	if (result < 0)
		return result;
	if (!status.st_size)
		result = write_all(spool->fd, spool->options.header);
	if (result == 0)
		result = write_all(spool->fd, slice_of(spool->batch.bytes, spool->batch.length));
	if (result == 0 && spool->options.durable && S_ISREG(status.st_mode) && fdatasync(spool->fd) < 0)
		result = -errno;
	if (result == 0)
		spool->batch.length = 0;
	else if (S_ISREG(status.st_mode) && ftruncate(spool->fd, status.st_size) < 0)
		log_limited(spool->path, "the last record may be cut short: %s", strerror(errno));
	return result;
}

/* With the lock held. */
static void pause_unless_closing(struct spool *spool, long ms)
{
	struct timespec until;

	clock_gettime(CLOCK_MONOTONIC, &until);
	until.tv_nsec += ms * 1000000;
	until.tv_sec += until.tv_nsec / 1000000000;
	until.tv_nsec %= 1000000000;
	while (!spool->closing && pthread_cond_clockwait(&spool->changed, &spool->lock, CLOCK_MONOTONIC, &until) == 0)
		;
}

static void *run(void *argument)
{
	struct spool *spool = argument;

	pthread_mutex_lock(&spool->lock);
	for (;;) {
		struct buffer empty = spool->batch;
		bool is_last = spool->closing;
		int result;

		if (!empty.length) {
			spool->batch = spool->waiting;
			spool->waiting = empty;
		}
		if (!spool->batch.length && is_last)
			break;
		if (!spool->batch.length) {
			pthread_cond_wait(&spool->changed, &spool->lock);
			continue;
		}
		pthread_mutex_unlock(&spool->lock);
		result = write_batch(spool);
		pthread_mutex_lock(&spool->lock);
		spool->error = -result;
		if (result < 0 && is_last)
			break;
		pause_unless_closing(spool, result < 0 ? RETRY_MS : BATCH_MS);
	}
	pthread_mutex_unlock(&spool->lock);
	return NULL;
}

static const char *reason_for(int error)
{
	return error == EEXIST ? "it holds something else" : strerror(error);
}

/* Alarms belong to the loop's thread. */
static void watch(struct timer *timer)
{
	struct spool *spool = container_of(timer, struct spool, watch);
	int error;

	pthread_mutex_lock(&spool->lock);
	error = spool->error;
	pthread_mutex_unlock(&spool->lock);
	if (error && error != spool->reported_error)
		log_error(spool->path, "cannot write: %s", reason_for(error));
	else if (!error && spool->reported_error)
		log_notice(spool->path, "can be written again");
	alarm_set(spool->options.alarm, spool->path, error != 0);
	spool->reported_error = error;
	timer_start(timer, WATCH_MS);
}

static void destroy(struct spool *spool)
{
	if (spool->fd >= 0)
		close(spool->fd);
	free(spool->waiting.bytes);
	free(spool->batch.bytes);
	free(spool);
}

struct spool *spool_open(struct loop *loop, const struct spool_options *options, struct fault *fault)
{
	struct spool *spool = malloc(sizeof(*spool));
	struct stat status;
	int result = -ENOMEM;

	if (spool) {
		*spool = (struct spool){ .options = *options,
					 .lock = PTHREAD_MUTEX_INITIALIZER,
					 .changed = PTHREAD_COND_INITIALIZER,
					 .fd = -1 };
		result = slice_copy(slice_of_string(options->path), spool->path, sizeof(spool->path)) < 0
				 ? -ENAMETOOLONG
				 : follow_path(spool, &status);
	}
	if (result == 0 || result == -ENOSPC || result == -EDQUOT)
		result = -pthread_create(&spool->thread, NULL, run, spool);
	if (result < 0) {
		fault_set(fault, 0, "cannot append to %.140s: %s", options->path, reason_for(-result));
		if (spool)
			destroy(spool);
		return NULL;
	}
	timer_init(&spool->watch, loop, watch);
	timer_start(&spool->watch, WATCH_MS);
	return spool;
}

static int buffer_append(struct buffer *buffer, struct slice bytes)
{
	size_t needed = buffer->length + bytes.length;

	if (needed > SPOOL_BACKLOG_MAX)
		return -ENOBUFS;
	if (needed > buffer->size) {
		size_t size = MIN(MAX(2 * needed, BUFFER_MIN), SPOOL_BACKLOG_MAX);
		uint8_t *grown = realloc(buffer->bytes, size);

		if (!grown)
			return -ENOBUFS;
		buffer->bytes = grown;
		buffer->size = size;
	}
	memcpy(buffer->bytes + buffer->length, bytes.data, bytes.length);
	buffer->length = needed;
	return 0;
}

int spool_append(struct spool *spool, struct slice record)
{
	int result;

	if (!record.length)
		return 0;
	pthread_mutex_lock(&spool->lock);
	if (!spool->waiting.length)
		pthread_cond_signal(&spool->changed);
	result = buffer_append(&spool->waiting, record);
	pthread_mutex_unlock(&spool->lock);
	return result;
}

void spool_hand_over(struct spool *from, struct spool *to)
{
	size_t lost = 0;

	if (!from)
		return;
	pthread_mutex_lock(&from->lock);
	from->closing = true;
	pthread_cond_signal(&from->changed);
	pthread_mutex_unlock(&from->lock);
	pthread_join(from->thread, NULL);

	const struct buffer *left[] = { &from->batch, &from->waiting };

	for (size_t i = 0; i < ARRAY_SIZE(left); i++)
		if (!to || spool_append(to, slice_of(left[i]->bytes, left[i]->length)) < 0)
			lost += left[i]->length;
	if (lost)
		log_error(from->path, "%zu octets could not be written, and are lost", lost);
	alarm_set(from->options.alarm, from->path, false);
	timer_stop(&from->watch);
	destroy(from);
}
