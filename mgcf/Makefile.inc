bin_PROGRAMS += bin/mgcf
bin_mgcf_SOURCES = mgcf/main.c
bin_mgcf_LDADD = libmgcf.a $(COMMON_LDADD)
