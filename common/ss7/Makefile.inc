libcommon_a_SOURCES += \
	common/ss7/cause.h \
	common/ss7/isup.h \
	common/ss7/isup_fields.h \
	common/ss7/m3ua.h
