# Each target is tests/fuzz/NAME.c. They exist only in a build that was configured with --enable-fuzzers.
if FUZZERS
fuzz_programs = \
	tests/fuzz/amr \
	tests/fuzz/bearer \
	tests/fuzz/bicc \
	tests/fuzz/config \
	tests/fuzz/gateway \
	tests/fuzz/h248_ber \
	tests/fuzz/h248_text \
	tests/fuzz/ipbcp \
	tests/fuzz/isup \
	tests/fuzz/m3ua \
	tests/fuzz/pseudowire \
	tests/fuzz/sdp \
	tests/fuzz/sip \
	tests/fuzz/udptl \
	tests/fuzz/up
noinst_PROGRAMS = $(fuzz_programs)

FUZZ_LIBRARY = libfuzz.a
noinst_LIBRARIES += libfuzz.a
libfuzz_a_SOURCES = \
	tests/fuzz/files.c \
	tests/fuzz/h248.c \
	tests/fuzz/harness.c \
	tests/fuzz/rig.c \
	tests/fuzz/ss7.c

# These keep an input from reaching any socket, or any file but the target's own.
tests_fuzz_bearer_LDFLAGS = $(AM_LDFLAGS) -Wl,--wrap=engine_create
tests_fuzz_gateway_LDFLAGS = $(AM_LDFLAGS) -Wl,--wrap=engine_create
tests_fuzz_config_LDFLAGS = $(AM_LDFLAGS) -Wl,--wrap=fopen,--wrap=stat,--wrap=access,--wrap=scandir,--wrap=sf_open
endif

.PHONY: fuzzers
fuzzers: $(fuzz_programs)
