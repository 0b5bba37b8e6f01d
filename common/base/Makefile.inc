libcommon_a_SOURCES += \
	common/base/alarm.c \
	common/base/alarm.h \
	common/base/arena.c \
	common/base/arena.h \
	common/base/backlog.h \
	common/base/config.c \
	common/base/config.h \
	common/base/config_fill.c \
	common/base/config_private.h \
	common/base/config_read.c \
	common/base/config_reference.c \
	common/base/config_reload.c \
	common/base/config_value.c \
	common/base/control.c \
	common/base/control.h \
	common/base/counter.c \
	common/base/counter.h \
	common/base/cursor.c \
	common/base/cursor.h \
	common/base/daemon.c \
	common/base/daemon.h \
	common/base/entropy.c \
	common/base/entropy.h \
	common/base/fault.c \
	common/base/fault.h \
	common/base/fsm.c \
	common/base/fsm.h \
	common/base/hash.h \
	common/base/heap.c \
	common/base/heap.h \
	common/base/http.c \
	common/base/http.h \
	common/base/idmap.c \
	common/base/idmap.h \
	common/base/log.c \
	common/base/log.h \
	common/base/log_level.c \
	common/base/loop.c \
	common/base/loop.h \
	common/base/macros.h \
	common/base/metric.c \
	common/base/metric.h \
	common/base/nearest.c \
	common/base/nearest.h \
	common/base/slice.c \
	common/base/slice.h \
	common/base/spool.c \
	common/base/spool.h \
	common/base/supervisor.c \
	common/base/supervisor.h \
	common/base/text_file.c \
	common/base/text_file.h

check_PROGRAMS += tests/unit/backlog_test tests/unit/base_test tests/unit/http_test tests/unit/monitor_test
EXTRA_DIST += tests/unit/unit.h

# The status page is compiled in, so that a program needs no file to serve it.
nodist_libcommon_a_SOURCES = common/base/status_page.c
EXTRA_DIST += common/base/status_page.html
MOSTLYCLEANFILES = common/base/status_page.c
common/base/status_page.c: common/base/status_page.html
	$(AM_V_GEN)$(MKDIR_P) common/base && { echo 'const unsigned char status_page[] = {'; \
		od -An -v -tu1 $(srcdir)/common/base/status_page.html | sed 's/[0-9][0-9]*/&,/g'; echo '0 };'; } >$@
