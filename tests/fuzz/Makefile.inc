# Each target is tests/fuzz/NAME.c. They exist only in a build that was configured with --enable-fuzzers.
if FUZZERS
noinst_PROGRAMS = \
	tests/fuzz/amr \
	tests/fuzz/bicc \
	tests/fuzz/h248_ber \
	tests/fuzz/h248_text \
	tests/fuzz/ipbcp \
	tests/fuzz/isup \
	tests/fuzz/m3ua \
	tests/fuzz/sdp \
	tests/fuzz/udptl \
	tests/fuzz/up

FUZZ_LIBRARY = libfuzz.a
noinst_LIBRARIES += libfuzz.a
libfuzz_a_SOURCES = \
	tests/fuzz/h248.c \
	tests/fuzz/harness.c \
	tests/fuzz/ss7.c
endif

.PHONY: fuzzers
fuzzers: $(noinst_PROGRAMS)
