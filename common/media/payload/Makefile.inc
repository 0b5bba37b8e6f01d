libcommon_a_SOURCES += \
	common/media/payload/pseudowire.c \
	common/media/payload/pseudowire.h
