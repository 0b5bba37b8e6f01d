libcommon_a_SOURCES += \
	common/media/payload/amr.c \
	common/media/payload/amr.h \
	common/media/payload/g704.c \
	common/media/payload/g704.h \
	common/media/payload/pseudowire.c \
	common/media/payload/pseudowire.h \
	common/media/payload/telephone_event.c \
	common/media/payload/telephone_event.h \
	common/media/payload/up.c \
	common/media/payload/up.h \
	common/media/payload/up_codec.c \
	common/media/payload/up_codec.h

check_PROGRAMS += tests/unit/payload_test tests/unit/up_test
