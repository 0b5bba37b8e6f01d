libimmgw_a_SOURCES += \
	immgw/fax/relay.c \
	immgw/fax/relay.h \
	immgw/fax/udptl.c \
	immgw/fax/udptl.h
