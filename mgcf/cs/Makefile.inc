libmgcf_a_SOURCES += \
	mgcf/cs/basic_call.c \
	mgcf/cs/call.c \
	mgcf/cs/call_message.c \
	mgcf/cs/circuit.c \
	mgcf/cs/commands.c \
	mgcf/cs/continuity.c \
	mgcf/cs/cs.c \
	mgcf/cs/cs.h \
	mgcf/cs/hunt.c \
	mgcf/cs/hunt.h \
	mgcf/cs/private.h \
	mgcf/cs/query.c \
	mgcf/cs/request.c \
	mgcf/cs/supervision.c \
	mgcf/cs/trunk.c \
	mgcf/cs/trunk_config.c \
	mgcf/cs/trunk_config.h
