libmgcf_a_SOURCES += \
	mgcf/call/admission.c \
	mgcf/call/admission.h \
	mgcf/call/answered.c \
	mgcf/call/bearer.c \
	mgcf/call/bearer.h \
	mgcf/call/bicc.h \
	mgcf/call/bicc_bearer.c \
	mgcf/call/bicc_codec.c \
	mgcf/call/bicc_dtmf.c \
	mgcf/call/call.c \
	mgcf/call/call.h \
	mgcf/call/causes.c \
	mgcf/call/causes.h \
	mgcf/call/circuit_test.c \
	mgcf/call/circuit_test.h \
	mgcf/call/clearing.c \
	mgcf/call/commands.c \
	mgcf/call/commands.h \
	mgcf/call/control.c \
	mgcf/call/control.h \
	mgcf/call/cs_to_ims.c \
	mgcf/call/gate.c \
	mgcf/call/gate.h \
	mgcf/call/ims_to_cs.c \
	mgcf/call/legs.c \
	mgcf/call/number.c \
	mgcf/call/number.h \
	mgcf/call/reload.c \
	mgcf/call/report.c \
	mgcf/call/report.h \
	mgcf/call/route.c \
	mgcf/call/route.h \
	mgcf/call/saved.c \
	mgcf/call/saved.h \
	mgcf/call/settings.c \
	mgcf/call/settings.h \
	mgcf/call/setup_mapping.c \
	mgcf/call/setup_mapping.h \
	mgcf/call/takeover.c \
	mgcf/call/takeover.h \
	mgcf/call/treatment.c \
	mgcf/call/treatment.h

check_PROGRAMS += tests/unit/admission_test tests/unit/call_random_test
tests_unit_call_random_test_SOURCES = \
	tests/unit/call_random_test.c \
	tests/unit/call/fake_gateway.c \
	tests/unit/call/fake_sip.c \
	tests/unit/call/far_exchange.c \
	tests/unit/call/world.h
