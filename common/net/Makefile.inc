libcommon_a_SOURCES += \
	common/net/address.c \
	common/net/address.h \
	common/net/channel.h \
	common/net/socket.c \
	common/net/socket.h
