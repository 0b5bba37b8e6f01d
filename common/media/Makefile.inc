libcommon_a_SOURCES += \
	common/media/codec.c \
	common/media/codec.h \
	common/media/cs_codec.c \
	common/media/cs_codec.h \
	common/media/description.h \
	common/media/ipbcp.c \
	common/media/ipbcp.h \
	common/media/negotiation.c \
	common/media/negotiation.h \
	common/media/sdp.h \
	common/media/sdp_attribute.c \
	common/media/sdp_private.h \
	common/media/sdp_read.c \
	common/media/sdp_write.c

check_PROGRAMS += tests/unit/cs_media_test tests/unit/sdp_test
