bin_PROGRAMS += bin/immgw
bin_immgw_SOURCES = immgw/main.c immgw/monitor.c immgw/monitor.h
bin_immgw_LDADD = libimmgw.a $(COMMON_LDADD) $(AMR_LDADD) $(MEDIA_LIBS)
