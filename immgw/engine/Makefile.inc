libimmgw_a_SOURCES += \
	immgw/engine/admission.c \
	immgw/engine/budget.c \
	immgw/engine/budget.h \
	immgw/engine/command.c \
	immgw/engine/config.c \
	immgw/engine/cost.c \
	immgw/engine/cost.h \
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
ENGINE_LDADD = libimmgw.a $(COMMON_LDADD) $(AMR_LDADD) $(MEDIA_LIBS) $(CMOCKA_LIBS)
RIG_LDADD = librig.a $(ENGINE_LDADD)

# What `./run test` builds again for ThreadSanitizer.
.PHONY: media-test-programs
media-test-programs:
	$(MAKE) $(AM_MAKEFLAGS) $$(printf '%s\n' $(check_PROGRAMS) | grep '^tests/unit/media_')

check_PROGRAMS += tests/unit/media_budget_test
tests_unit_media_budget_test_LDADD = $(ENGINE_LDADD)
check_PROGRAMS += tests/unit/media_packet_io_test
tests_unit_media_packet_io_test_LDADD = $(ENGINE_LDADD)
check_PROGRAMS += tests/unit/media_threads_test
tests_unit_media_threads_test_LDADD = $(ENGINE_LDADD)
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
