# The programs of h248.py.
bench_programs += tests/bench/h248_codec
tests_bench_h248_codec_LDADD = $(COMMON_LDADD)
