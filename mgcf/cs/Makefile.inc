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
	mgcf/cs/layout.c \
	mgcf/cs/private.h \
	mgcf/cs/query.c \
	mgcf/cs/receive.c \
	mgcf/cs/request.c \
	mgcf/cs/saved.c \
	mgcf/cs/saved.h \
	mgcf/cs/supervision.c \
	mgcf/cs/trunk.c \
	mgcf/cs/trunk_config.c \
	mgcf/cs/trunk_config.h

check_PROGRAMS += tests/unit/cs_bicc_test tests/unit/cs_call_test tests/unit/cs_circuit_test tests/unit/cs_pair_test
CS_BENCH = tests/unit/cs_bench.c tests/unit/cs_bench.h
tests_unit_cs_bicc_test_SOURCES = tests/unit/cs_bicc_test.c $(CS_BENCH)
tests_unit_cs_call_test_SOURCES = tests/unit/cs_call_test.c $(CS_BENCH)
tests_unit_cs_circuit_test_SOURCES = tests/unit/cs_circuit_test.c $(CS_BENCH)
tests_unit_cs_pair_test_SOURCES = tests/unit/cs_pair_test.c $(CS_BENCH)
