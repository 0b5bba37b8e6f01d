bin_PROGRAMS += bin/gwctl
bin_gwctl_SOURCES = \
	tools/gwctl/ladder.c \
	tools/gwctl/ladder.h \
	tools/gwctl/main.c \
	tools/gwctl/render.c \
	tools/gwctl/render.h
bin_gwctl_LDADD = $(COMMON_LIBS)

bashcompletiondir = $(datadir)/bash-completion/completions
dist_bashcompletion_DATA = tools/gwctl/completion/gwctl
