libimmgw_a_SOURCES += \
	immgw/dsp/audio.c \
	immgw/dsp/audio.h \
	immgw/dsp/coder.h \
	immgw/dsp/coder_amr.c \
	immgw/dsp/coder_waveform.c \
	immgw/dsp/comfort_noise.c \
	immgw/dsp/comfort_noise.h \
	immgw/dsp/dtmf.h \
	immgw/dsp/dtmf_detector.c \
	immgw/dsp/dtmf_generator.c \
	immgw/dsp/echo.c \
	immgw/dsp/echo.h \
	immgw/dsp/echo_learner.c \
	immgw/dsp/echo_learner.h \
	immgw/dsp/echo_path.c \
	immgw/dsp/echo_path.h \
	immgw/dsp/g711.c \
	immgw/dsp/g711.h \
	immgw/dsp/gain.c \
	immgw/dsp/gain.h \
	immgw/dsp/keypad.c \
	immgw/dsp/keypad.h \
	immgw/dsp/modem_detector.c \
	immgw/dsp/modem_detector.h \
	immgw/dsp/plan.h \
	immgw/dsp/player.c \
	immgw/dsp/player.h \
	immgw/dsp/resampler.c \
	immgw/dsp/resampler.h \
	immgw/dsp/sound.c \
	immgw/dsp/sound.h \
	immgw/dsp/sound_config.c \
	immgw/dsp/sound_config.h \
	immgw/dsp/sound_content.h \
	immgw/dsp/sound_file.c \
	immgw/dsp/sound_file.h \
	immgw/dsp/sound_library.c \
	immgw/dsp/speech.c \
	immgw/dsp/speech.h \
	immgw/dsp/tone.c \
	immgw/dsp/tone.h \
	immgw/dsp/tone_detector.c \
	immgw/dsp/tone_detector.h \
	immgw/dsp/voice.c \
	immgw/dsp/voice.h

check_PROGRAMS += \
	tests/unit/dtmf_test \
	tests/unit/echo_test \
	tests/unit/media_echo_test \
	tests/unit/media_keys_test \
	tests/unit/modem_detector_test \
	tests/unit/sound_test \
	tests/unit/speech_test
tests_unit_media_echo_test_LDADD = $(RIG_LDADD)
tests_unit_media_keys_test_LDADD = $(RIG_LDADD)
EXTRA_DIST += tests/unit/hybrid.h tests/unit/listening.h

tonesdir = $(pkgdatadir)/tones
dist_tones_DATA = \
	etc/tones/au.conf \
	etc/tones/cn.conf \
	etc/tones/de.conf \
	etc/tones/es.conf \
	etc/tones/fr.conf \
	etc/tones/in.conf \
	etc/tones/it.conf \
	etc/tones/uk.conf \
	etc/tones/us.conf
