libimmgw_a_SOURCES += \
	immgw/fax/relay.c \
	immgw/fax/relay.h \
	immgw/fax/udptl.c \
	immgw/fax/udptl.h

check_PROGRAMS += tests/unit/fax_test tests/unit/media_fax_test
tests_unit_fax_test_LDADD = $(LDADD) -ltiff
tests_unit_media_fax_test_LDADD = $(RIG_LDADD) -ltiff
EXTRA_DIST += tests/unit/fax_machine.h
