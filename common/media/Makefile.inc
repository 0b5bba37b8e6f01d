libcommon_a_SOURCES += \
	common/media/description.h
