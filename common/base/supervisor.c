/* The notification protocol of systemd: one datagram for each piece of news. */
#include "common/base/supervisor.h"

#include "common/base/log.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

void supervisor_notify(const char *state)
{
	const char *path = getenv("NOTIFY_SOCKET");
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	int fd;

	if (!path || (*path != '/' && *path != '@') ||
	    slice_copy(slice_of_string(path), address.sun_path, sizeof(address.sun_path)) < 0)
		return;
	if (*path == '@')
		address.sun_path[0] = '\0'; /* the abstract name space */
	fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (fd < 0 || sendto(fd, state, strlen(state), 0, (const struct sockaddr *)&address,
			     (socklen_t)(offsetof(struct sockaddr_un, sun_path) + strlen(path))) < 0)
		log_limited("systemd", "cannot notify %s: %s", path, strerror(errno));
	if (fd >= 0)
		close(fd);
}

static void feed_watchdog(struct timer *timer)
{
	supervisor_notify("WATCHDOG=1");
	timer_start(timer, container_of(timer, struct supervisor, watchdog)->watchdog_ms);
}

static uint64_t number_in(const char *variable, uint64_t absent)
{
	const char *text = getenv(variable);
	uint64_t number;

	return text && slice_to_unsigned(slice_of_string(text), UINT64_MAX, &number) == 0 ? number : absent;
}

void supervisor_start(struct supervisor *supervisor, struct loop *loop)
{
	uint64_t us = number_in("WATCHDOG_USEC", 0), self = (uint64_t)getpid();

	supervisor_notify("READY=1");
	if (!us || number_in("WATCHDOG_PID", self) != self)
		return;
	/* Twice in each period, as sd_watchdog_enabled(3) advises. */
	supervisor->watchdog_ms = (unsigned)MAX(1, MIN(us / 2000, INT32_MAX));
	timer_init(&supervisor->watchdog, loop, feed_watchdog);
	feed_watchdog(&supervisor->watchdog);
}

void supervisor_stop(struct supervisor *supervisor)
{
	timer_stop(&supervisor->watchdog);
}

void supervisor_begin_reload(void)
{
	struct timespec now;
	char state[64];

	clock_gettime(CLOCK_MONOTONIC, &now);
	snprintf(state, sizeof(state), "RELOADING=1\nMONOTONIC_USEC=%lld", now.tv_sec * 1000000LL + now.tv_nsec / 1000);
	supervisor_notify(state);
}
