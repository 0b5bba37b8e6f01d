libimmgw_a_SOURCES += \
	immgw/engine/command.c \
	immgw/engine/config.c \
	immgw/engine/engine.c \
	immgw/engine/engine.h \
	immgw/engine/inbound.c \
	immgw/engine/keys.c \
	immgw/engine/leg.c \
	immgw/engine/leg.h \
	immgw/engine/mix.c \
	immgw/engine/mix.h \
	immgw/engine/mixer.c \
	immgw/engine/outbound.c \
	immgw/engine/port_pool.c \
	immgw/engine/queue.h \
	immgw/engine/report.c \
	immgw/engine/signals.c \
	immgw/engine/spans.c \
	immgw/engine/state.h \
	immgw/engine/termination.c \
	immgw/engine/worker.c \
	immgw/engine/worker.h

# The rig runs the whole engine on an injected clock. A test that uses it links with RIG_LDADD.
check_LIBRARIES = librig.a
librig_a_SOURCES = \
	tests/unit/rig/line.c \
	tests/unit/rig/mobile.c \
	tests/unit/rig/mobile.h \
	tests/unit/rig/network.c \
	tests/unit/rig/phone.c \
	tests/unit/rig/rig.c \
	tests/unit/rig/rig.h
RIG_LDADD = librig.a $(LDADD)

check_PROGRAMS += tests/unit/media_speech_test
tests_unit_media_speech_test_LDADD = $(RIG_LDADD)
check_PROGRAMS += tests/unit/media_amr_test
tests_unit_media_amr_test_LDADD = $(RIG_LDADD)
check_PROGRAMS += tests/unit/media_context_test
tests_unit_media_context_test_LDADD = $(RIG_LDADD)
check_PROGRAMS += tests/unit/media_digits_test
tests_unit_media_digits_test_LDADD = $(RIG_LDADD)
check_PROGRAMS += tests/unit/media_rtp_test
tests_unit_media_rtp_test_LDADD = $(RIG_LDADD)
check_PROGRAMS += tests/unit/media_span_test
tests_unit_media_span_test_LDADD = $(RIG_LDADD)
check_PROGRAMS += tests/unit/media_srtp_test
tests_unit_media_srtp_test_LDADD = $(RIG_LDADD)
check_PROGRAMS += tests/unit/media_iu_test
tests_unit_media_iu_test_LDADD = $(RIG_LDADD)
check_PROGRAMS += tests/unit/media_nb_test
tests_unit_media_nb_test_LDADD = $(RIG_LDADD)
