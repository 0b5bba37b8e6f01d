bin_PROGRAMS += bin/immgw
bin_immgw_SOURCES = immgw/main.c
bin_immgw_LDADD = libimmgw.a $(COMMON_LDADD) $(MEDIA_LIBS)
