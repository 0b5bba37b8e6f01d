libmgcf_a_SOURCES += \
	mgcf/gateway/audit.c \
	mgcf/gateway/config.c \
	mgcf/gateway/congestion.c \
	mgcf/gateway/connection.c \
	mgcf/gateway/context.c \
	mgcf/gateway/context.h \
	mgcf/gateway/context_internal.h \
	mgcf/gateway/events.c \
	mgcf/gateway/gateway.c \
	mgcf/gateway/gateway.h \
	mgcf/gateway/internal.h \
	mgcf/gateway/nb.c \
	mgcf/gateway/nb.h \
	mgcf/gateway/operator.c \
	mgcf/gateway/pool.c \
	mgcf/gateway/queue.c \
	mgcf/gateway/release.c \
	mgcf/gateway/reply.c \
	mgcf/gateway/requests.c \
	mgcf/gateway/saved.c \
	mgcf/gateway/saved.h \
	mgcf/gateway/service_change.c \
	mgcf/gateway/signals.c \
	mgcf/gateway/timeslots.c

check_PROGRAMS += tests/unit/gateway_combined_test tests/unit/gateway_context_test tests/unit/gateway_nb_test
EXTRA_DIST += tests/unit/gateway_bench.h
