# The benchmark's own programs. They are neither installed nor run by `make check`.
bench_programs =
EXTRA_PROGRAMS += $(bench_programs)
CLEANFILES += $(bench_programs)

.PHONY: bench-programs
bench-programs: all $(bench_programs)

include tests/bench/h248.inc
include tests/bench/media.inc
include tests/bench/signalling.inc
