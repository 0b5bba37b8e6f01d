# The programs of media/.
bench_programs += tests/bench/mediagen
tests_bench_mediagen_SOURCES = tests/bench/media/mediagen/main.c tests/bench/media/mediagen/mediagen.h \
	tests/bench/media/mediagen/plan.c tests/bench/media/mediagen/sink.c tests/bench/media/mediagen/source.c
tests_bench_mediagen_LDADD = $(COMMON_LIBS) $(MEDIA_LIBS) -lm
