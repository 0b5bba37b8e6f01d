bin_PROGRAMS += bin/mgcf
bin_mgcf_SOURCES = mgcf/main.c mgcf/monitor.c mgcf/monitor.h
bin_mgcf_LDADD = libmgcf.a $(COMMON_LDADD)
