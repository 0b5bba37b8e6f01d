libcommon_a_SOURCES += \
	common/ss7/bat.c \
	common/ss7/bat.h \
	common/ss7/bat_private.h \
	common/ss7/bat_transport.c \
	common/ss7/cause.h \
	common/ss7/isup.c \
	common/ss7/isup.h \
	common/ss7/isup_compatibility.c \
	common/ss7/isup_compatibility.h \
	common/ss7/isup_fields.c \
	common/ss7/isup_fields.h \
	common/ss7/isup_message.c \
	common/ss7/isup_segment.c \
	common/ss7/isup_segment.h \
	common/ss7/m3ua.c \
	common/ss7/m3ua.h \
	common/ss7/m3ua_codec.c \
	common/ss7/m3ua_codec.h \
	common/ss7/m3ua_config.c \
	common/ss7/m3ua_link.c \
	common/ss7/m3ua_link_set.c \
	common/ss7/m3ua_private.h

check_PROGRAMS += tests/unit/m3ua_test tests/unit/ss7_codec_test
EXTRA_DIST += tests/unit/ss7_vectors.txt tests/unit/transcript.h
