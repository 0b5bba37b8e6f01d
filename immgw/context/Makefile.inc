libimmgw_a_SOURCES += \
	immgw/context/bnc.c \
	immgw/context/bnc.h \
	immgw/context/circuit_groups.c \
	immgw/context/congestion.c \
	immgw/context/congestion.h \
	immgw/context/context.c \
	immgw/context/context.h \
	immgw/context/events.c \
	immgw/context/events.h \
	immgw/context/media_gateway.c \
	immgw/context/media_gateway.h \
	immgw/context/reservation.c \
	immgw/context/reservation.h \
	immgw/context/signals.c \
	immgw/context/signals.h \
	immgw/context/termination.c \
	immgw/context/termination.h \
	immgw/context/tone.c \
	immgw/context/tone.h \
	immgw/context/virtual_gateway.c \
	immgw/context/virtual_gateway.h

check_PROGRAMS += tests/unit/congestion_test
