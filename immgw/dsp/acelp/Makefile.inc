if FAST_AMR
noinst_LIBRARIES += libacelp.a
libacelp_a_SOURCES = \
	immgw/dsp/acelp/criterion.c \
	immgw/dsp/acelp/criterion.h \
	immgw/dsp/acelp/narrowband_codebook.c \
	immgw/dsp/acelp/narrowband_filters.c \
	immgw/dsp/acelp/routine.h \
	immgw/dsp/acelp/vector.c \
	immgw/dsp/acelp/vector.h \
	immgw/dsp/acelp/wideband_codebook.c \
	immgw/dsp/acelp/wideband_filters.c

AM_LDFLAGS += \
	-Wl,--wrap=Autocorr,--wrap=Convolve,--wrap=Pred_lt_3or6,--wrap=Residu,--wrap=Syn_filt,--wrap=comp_corr \
	-Wl,--wrap=cor_h,--wrap=cor_h_x,--wrap=div_s,--wrap=norm_l,--wrap=norm_s,--wrap=search_10and8i40 \
	-Wl,--wrap=ACELP_4t64_fx,--wrap=Scale_sig,--wrap=voAWB_Convolve,--wrap=voAWB_Dot_product12 \
	-Wl,--wrap=voAWB_Pred_lt4,--wrap=voAWB_Residu,--wrap=voAWB_Syn_filt,--wrap=voAWB_cor_h_x

# So that a stack trace names the library, as it would a shared one.
AM_LDFLAGS += -Wl,--export-dynamic-symbol=Encoder_Interface_init,--export-dynamic-symbol=E_IF_init

# The libraries call our routines, which call theirs.
amr_archives = -l:libopencore-amrnb.a -l:libvo-amrwbenc.a
AMR_LDADD = $(amr_archives) libacelp.a $(amr_archives)

check_PROGRAMS += tests/unit/acelp_test
endif
