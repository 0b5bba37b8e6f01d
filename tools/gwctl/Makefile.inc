bin_PROGRAMS += bin/gwctl
bin_gwctl_SOURCES = tools/gwctl/main.c tools/gwctl/render.c tools/gwctl/render.h
bin_gwctl_LDADD = $(COMMON_LIBS)
