bin_PROGRAMS += bin/h248tool
bin_h248tool_SOURCES = \
	tools/h248tool/controller.c \
	tools/h248tool/controller.h \
	tools/h248tool/convert.c \
	tools/h248tool/main.c \
	tools/h248tool/mgc.c \
	tools/h248tool/pattern.c \
	tools/h248tool/pattern.h \
	tools/h248tool/script.c \
	tools/h248tool/script.h \
	tools/h248tool/tool.h
bin_h248tool_LDADD = $(COMMON_LDADD)

h248toolexamplesdir = $(pkgdatadir)/h248tool
dist_h248toolexamples_DATA = \
	tools/h248tool/examples/audit.mgc \
	tools/h248tool/examples/call.mgc \
	tools/h248tool/examples/handover.mgc \
	tools/h248tool/examples/mobile-to-mobile.mgc \
	tools/h248tool/examples/prepaid.mgc \
	tools/h248tool/examples/three-party.mgc \
	tools/h248tool/examples/tone.mgc
