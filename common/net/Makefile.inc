libcommon_a_SOURCES += \
	common/net/address.c \
	common/net/address.h \
	common/net/channel.c \
	common/net/channel.h \
	common/net/channel_backend.h \
	common/net/sctp_kernel.c \
	common/net/sctp_tunnel.c \
	common/net/sctp_tunnel.h \
	common/net/sctp_user.c \
	common/net/socket.c \
	common/net/socket.h \
	common/net/stream_socket.c \
	common/net/stream_socket.h \
	common/net/tap.c \
	common/net/tap.h \
	common/net/tcp.c \
	common/net/udp.c

check_PROGRAMS += tests/unit/channel_test
