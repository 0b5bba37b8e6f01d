AC_INIT([imsgw], [0.1.0])
AC_CONFIG_SRCDIR([common/base/daemon.c])
AC_CONFIG_AUX_DIR([build-aux])
AM_INIT_AUTOMAKE([foreign subdir-objects tar-ustar -Wall])
AM_SILENT_RULES([yes])

AC_PROG_CC
AC_PROG_RANLIB
AM_PROG_AR
AC_SUBST([ARFLAGS], [cr])
PKG_PROG_PKG_CONFIG

PKG_CHECK_MODULES([COMMON], [sofia-sip-ua libsctp usrsctp inih jansson libmicrohttpd])
PKG_CHECK_MODULES([MEDIA], [ortp bctoolbox libsrtp2 spandsp speexdsp opencore-amrnb opencore-amrwb vo-amrwbenc sndfile
	liburing >= 2.3])
PKG_CHECK_MODULES([STATE], [hiredis libcrypto])
PKG_CHECK_MODULES([CMOCKA], [cmocka], [], [AC_MSG_WARN([without cmocka, "make check" cannot be built])])

# immgw/dsp/acelp stands in for routines inside these libraries, so it needs their archives, and these releases.
AC_ARG_ENABLE([fast-amr], [AS_HELP_STRING([--disable-fast-amr], [use the shared AMR libraries, as they are])])
AS_IF([test "$enable_fast_amr" != no], [
	AC_MSG_CHECKING([for x86-64, and the archives of opencore-amr 0.1.6 and vo-amrwbenc 0.1.3])
	fast_amr=no
	given_LIBS=$LIBS
	LIBS="$MEDIA_LIBS -l:libopencore-amrnb.a -l:libvo-amrwbenc.a"
	PKG_CHECK_EXISTS([opencore-amrnb = 0.1.6 vo-amrwbenc = 0.1.3],
			 [AC_LINK_IFELSE([AC_LANG_PROGRAM([[int x86_64 = __x86_64__;]])], [fast_amr=yes])])
	LIBS=$given_LIBS
	AC_MSG_RESULT([$fast_amr])
	AS_IF([test "$enable_fast_amr,$fast_amr" = yes,no], [AC_MSG_ERROR([--enable-fast-amr needs them])])
])
AM_CONDITIONAL([FAST_AMR], [test "$fast_amr" = yes])

# The libraries' headers are not ours to warn about.
AC_SUBST([LIBRARY_CFLAGS], [`echo " $COMMON_CFLAGS $MEDIA_CFLAGS" | sed 's/ -I/ -isystem /g'`])

AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [treat compiler warnings as errors])])
AS_IF([test "$enable_werror" = yes], [EXTRA_CFLAGS="-Werror"])

dnl HARDEN(FLAG) adds the flag if this compiler, processor and CFLAGS take it without a warning.
AC_DEFUN([HARDEN], [
	given_CFLAGS=$CFLAGS
	CFLAGS="$CFLAGS -Werror $1"
	AC_COMPILE_IFELSE([AC_LANG_PROGRAM([[#include <string.h>]])], [EXTRA_CFLAGS="$EXTRA_CFLAGS $1"])
	CFLAGS=$given_CFLAGS
])

AC_ARG_ENABLE([sanitizers], [AS_HELP_STRING([--enable-sanitizers], [build with ASan and UBSan])])
AS_IF([test "$enable_sanitizers" = yes],
      [EXTRA_CFLAGS="$EXTRA_CFLAGS -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer"],
      [HARDEN([-fstack-protector-strong])
       HARDEN([-fstack-clash-protection])
       HARDEN([-fcf-protection])
       HARDEN([-mbranch-protection=standard])
       HARDEN([-D_FORTIFY_SOURCE=2])])

AC_ARG_ENABLE([thread-sanitizer],
	      [AS_HELP_STRING([--enable-thread-sanitizer], [build with TSan: "make media-test-programs"])])
AS_IF([test "$enable_thread_sanitizer" = yes], [EXTRA_CFLAGS="$EXTRA_CFLAGS -fsanitize=thread"])

AC_ARG_ENABLE([fuzzers], [AS_HELP_STRING([--enable-fuzzers], [build for libFuzzer, with CC=clang: "make fuzzers"])])
AS_IF([test "$enable_fuzzers" = yes], [EXTRA_CFLAGS="$EXTRA_CFLAGS -fsanitize=fuzzer -Wno-missing-field-initializers"])
AM_CONDITIONAL([FUZZERS], [test "$enable_fuzzers" = yes])
AC_SUBST([EXTRA_CFLAGS])

# The services use /etc/imsgw and /run/imsgw, from /usr/local too. Under any other prefix, all stays within it.
AS_CASE([$prefix], [NONE | /usr | /usr/local], [
	AS_IF([test "$sysconfdir" = '${prefix}/etc'], [sysconfdir=/etc])
	AS_IF([test "$runstatedir" = '${localstatedir}/run'], [runstatedir=/run])
])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
