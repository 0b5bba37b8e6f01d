libcommon_a_SOURCES += \
	common/media/codec.h \
	common/media/description.h \
	common/media/negotiation.h \
	common/media/sdp.h
