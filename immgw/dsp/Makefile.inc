libimmgw_a_SOURCES += \
	immgw/dsp/audio.h \
	immgw/dsp/dtmf.h \
	immgw/dsp/echo.h \
	immgw/dsp/g711.h \
	immgw/dsp/gain.h \
	immgw/dsp/modem_detector.h \
	immgw/dsp/player.h \
	immgw/dsp/resampler.h \
	immgw/dsp/sound.h \
	immgw/dsp/speech.h \
	immgw/dsp/tone_detector.h
