libimmgw_a_SOURCES += \
	immgw/engine/command.c \
	immgw/engine/engine.c \
	immgw/engine/engine.h \
	immgw/engine/inbound.c \
	immgw/engine/leg.c \
	immgw/engine/leg.h \
	immgw/engine/mix.c \
	immgw/engine/mix.h \
	immgw/engine/mixer.c \
	immgw/engine/outbound.c \
	immgw/engine/port_pool.c \
	immgw/engine/queue.h \
	immgw/engine/report.c \
	immgw/engine/signals.c \
	immgw/engine/state.h \
	immgw/engine/termination.c \
	immgw/engine/worker.c \
	immgw/engine/worker.h
