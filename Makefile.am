# One non-recursive make. Each folder lists its own sources and unit tests in its Makefile.inc.

AM_CPPFLAGS = -D_GNU_SOURCE -I$(top_srcdir) -DPKGDATADIR='"$(pkgdatadir)"' $(LIBRARY_CFLAGS)
AM_CFLAGS = -std=gnu11 -pthread -Wall -Wextra -Wshadow -Wmissing-prototypes -Wstrict-prototypes -Wvla \
	-Wformat-security $(EXTRA_CFLAGS)
AM_LDFLAGS = -Wl,--as-needed -Wl,-z,relro,-z,now

noinst_LIBRARIES = libcommon.a libmgcf.a libimmgw.a
libcommon_a_SOURCES =
libmgcf_a_SOURCES =
libimmgw_a_SOURCES =

COMMON_LDADD = libcommon.a $(COMMON_LIBS) $(STATE_LIBS) -lm

# For unit tests. One that is a single file, tests/unit/NAME.c, needs only its line in check_PROGRAMS.
LDADD = $(FUZZ_LIBRARY) libmgcf.a libimmgw.a $(COMMON_LDADD) $(AMR_LDADD) $(MEDIA_LIBS) $(CMOCKA_LIBS)

bin_PROGRAMS =
check_PROGRAMS =
EXTRA_PROGRAMS =
TESTS = $(check_PROGRAMS)
AM_TESTS_ENVIRONMENT = export IMSGW_TOP='$(abs_top_srcdir)';

# Everything that `./run test` needs, without running it.
.PHONY: test-programs
test-programs: bench-programs $(check_PROGRAMS)

# For clang-tidy.
.PHONY: compiler-flags
compiler-flags:
	@echo -std=gnu11 -D_GNU_SOURCE -DPACKAGE_VERSION=\"0\" -DPKGDATADIR=\".\" $(LIBRARY_CFLAGS)

# The configuration reference is kept in the sources, so that it can be read without a build.
.PHONY: reference
reference: all
	for name in mgcf immgw cssim; do bin/$$name --help-config >$(top_srcdir)/docs/reference/$$name.conf.md; done

dist_doc_DATA = README.md
dist_man_MANS = man/cssim.1 man/gwctl.1 man/h248tool.1 man/imsgw.conf.5 man/immgw.8 man/mgcf.8

# The tarball is the whole repository, so that ./run works in it too.
EXTRA_DIST = .ci .clang-format .clang-tidy autogen.sh debian docs etc run setup.cfg tests

dist-hook:
	find '$(distdir)' -type d \( -name __pycache__ -o -name .deps \) -prune -exec rm -rf {} +
	find '$(distdir)' \( -name '*.[ao]' -o -name '*.log' -o -name '*.trs' -o -name .dirstamp \) -delete

install-data-hook:
	cd '$(srcdir)' && find docs -type f | while read -r file; do \
		$(INSTALL_DATA) -D "$$file" '$(DESTDIR)$(docdir)'/"$$file" || exit; \
	done

uninstall-hook:
	rm -rf '$(DESTDIR)$(docdir)/docs'

include etc/Makefile.inc

include common/base/Makefile.inc
include common/net/Makefile.inc
include common/media/Makefile.inc
include common/media/payload/Makefile.inc
include common/h248/Makefile.inc
include common/h248/transaction/Makefile.inc
include common/ss7/Makefile.inc
include mgcf/state/Makefile.inc
include mgcf/sip/Makefile.inc
include mgcf/cs/Makefile.inc
include mgcf/gateway/Makefile.inc
include mgcf/call/Makefile.inc
include mgcf/Makefile.inc
include immgw/control/Makefile.inc
include immgw/context/Makefile.inc
include immgw/engine/Makefile.inc
include immgw/bearer/Makefile.inc
include immgw/dsp/Makefile.inc
include immgw/dsp/acelp/Makefile.inc
include immgw/fax/Makefile.inc
include immgw/Makefile.inc
include tools/gwctl/Makefile.inc
include tools/h248tool/Makefile.inc
include tools/cssim/Makefile.inc
include tests/bench/Makefile.inc
include tests/fuzz/Makefile.inc
