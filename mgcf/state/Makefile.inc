libmgcf_a_SOURCES += \
	mgcf/state/archive.c \
	mgcf/state/archive.h \
	mgcf/state/archive_media.c \
	mgcf/state/lease.c \
	mgcf/state/lease.h \
	mgcf/state/legacy.c \
	mgcf/state/legacy.h \
	mgcf/state/queue.c \
	mgcf/state/queue.h \
	mgcf/state/redis.c \
	mgcf/state/redis.h \
	mgcf/state/settings.c \
	mgcf/state/settings.h \
	mgcf/state/state.c \
	mgcf/state/state.h

check_PROGRAMS += tests/unit/state_test
