bin_PROGRAMS += bin/cssim
bin_cssim_SOURCES = tools/cssim/main.c \
	tools/cssim/bearer.c tools/cssim/bearer.h \
	tools/cssim/call.c tools/cssim/call.h \
	tools/cssim/call_states.c tools/cssim/call_states.h \
	tools/cssim/commands.c tools/cssim/commands.h \
	tools/cssim/exchange.c tools/cssim/exchange.h \
	tools/cssim/line.c tools/cssim/line.h \
	tools/cssim/nb.c tools/cssim/nb.h \
	tools/cssim/numbers.c tools/cssim/numbers.h \
	tools/cssim/sound.c tools/cssim/sound.h \
	tools/cssim/span.c tools/cssim/span.h \
	tools/cssim/supervision.c tools/cssim/supervision.h \
	tools/cssim/trunk.c tools/cssim/trunk.h \
	tools/cssim/vocoder.c tools/cssim/vocoder.h
bin_cssim_LDADD = $(COMMON_LDADD) $(MEDIA_LIBS)
