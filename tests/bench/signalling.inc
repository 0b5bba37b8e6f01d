# The programs of signalling.py.
bench_programs += bin/callgen
bin_callgen_SOURCES = tests/bench/callgen/main.c tests/bench/callgen/callgen.h \
	tests/bench/callgen/attempt.c \
	tests/bench/callgen/exchange.c \
	tests/bench/callgen/run.c \
	tests/bench/callgen/sip.c \
	tests/bench/callgen/sip_text.c tests/bench/callgen/sip_text.h
bin_callgen_LDADD = $(COMMON_LDADD)

bench_programs += tests/bench/sip_responder
tests_bench_sip_responder_LDADD = $(COMMON_LDADD)
