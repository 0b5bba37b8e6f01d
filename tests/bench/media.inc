# The programs of media/.
bench_programs += tests/bench/mediagen
tests_bench_mediagen_SOURCES = tests/bench/media/mediagen/main.c tests/bench/media/mediagen/mediagen.h \
	tests/bench/media/mediagen/notes.c tests/bench/media/mediagen/plan.c tests/bench/media/mediagen/sink.c \
	tests/bench/media/mediagen/source.c
tests_bench_mediagen_LDADD = $(COMMON_LIBS) $(MEDIA_LIBS) -lm

bench_programs += tests/bench/minimal_relay
tests_bench_minimal_relay_SOURCES = tests/bench/media/minimal_relay.c
tests_bench_minimal_relay_LDADD = -luring

bench_programs += tests/bench/codec_floor
tests_bench_codec_floor_SOURCES = tests/bench/media/codec_floor.c
tests_bench_codec_floor_LDADD = $(AMR_LDADD) $(MEDIA_LIBS)
