libmgcf_a_SOURCES += \
	mgcf/record/capture.c \
	mgcf/record/capture_format.c \
	mgcf/record/private.h \
	mgcf/record/recorder.c \
	mgcf/record/recorder.h \
	mgcf/record/records.c \
	mgcf/record/summary.c \
	mgcf/record/trace.c

check_PROGRAMS += tests/unit/spool_test
