# What is installed around the programs: configuration, samples, and the files that make them services.

pkgsysconfdir = $(sysconfdir)/$(PACKAGE)
pkgrunstatedir = $(runstatedir)/$(PACKAGE)

isupexampledir = $(pkgdatadir)/examples/isup
dist_isupexample_DATA = etc/cssim.conf etc/immgw.conf etc/mgcf.conf
biccexampledir = $(pkgdatadir)/examples/bicc
dist_biccexample_DATA = etc/bicc/cssim.conf etc/bicc/immgw.conf etc/bicc/mgcf.conf
mcexampledir = $(pkgdatadir)/examples/mc
dist_mcexample_DATA = etc/mc/immgw.conf etc/mc/mgcf.conf
standbyexampledir = $(pkgdatadir)/examples/standby
dist_standbyexample_DATA = etc/standby/keepalived.conf etc/standby/mgcf.conf
clusterexampledir = $(pkgdatadir)/examples/cluster
dist_clusterexample_DATA = etc/cluster/cssim.conf etc/cluster/dispatcher.list etc/cluster/immgw1.conf \
	etc/cluster/immgw2.conf etc/cluster/kamailio.cfg etc/cluster/mgcf1.conf etc/cluster/mgcf2.conf \
	etc/cluster/osmo-stp.cfg

systemdunitdir = $(prefix)/lib/systemd/system
systemdunit_DATA = system/immgw.service system/mgcf.service
sysusersdir = $(prefix)/lib/sysusers.d
sysusers_DATA = system/imsgw.conf
logrotatedir = $(sysconfdir)/logrotate.d
logrotate_DATA = system/imsgw

# The samples keep their control socket beside them, where an installed daemon may not write.
site_configurations = system/immgw.conf system/mgcf.conf
noinst_DATA = $(site_configurations)
CLEANFILES = $(systemdunit_DATA) $(sysusers_DATA) $(logrotate_DATA) $(site_configurations)

fill_in = $(MKDIR_P) system && sed -e 's|@bindir[@]|$(bindir)|' -e 's|@pkgsysconfdir[@]|$(pkgsysconfdir)|' \
	-e 's|^control_socket = \([a-z]*\.sock\) *|control_socket = $(pkgrunstatedir)/\1 |'

system/immgw.service: etc/system/immgw.service.in Makefile
	$(AM_V_GEN)$(fill_in) $< >$@
system/mgcf.service: etc/system/mgcf.service.in Makefile
	$(AM_V_GEN)$(fill_in) $< >$@
system/immgw.conf: etc/immgw.conf Makefile
	$(AM_V_GEN)$(fill_in) $< >$@
system/mgcf.conf: etc/mgcf.conf Makefile
	$(AM_V_GEN)$(fill_in) $< >$@
system/imsgw.conf: etc/system/imsgw.sysusers
	$(AM_V_GEN)$(fill_in) $< >$@
system/imsgw: etc/system/imsgw.logrotate
	$(AM_V_GEN)$(fill_in) $< >$@

# An operator's configuration is never overwritten, and is removed only if it is still as it was installed.
install-data-local: $(site_configurations)
	$(MKDIR_P) '$(DESTDIR)$(pkgsysconfdir)'
	test -n '$(DESTDIR)' || $(MKDIR_P) '$(pkgrunstatedir)'
	for file in $(site_configurations); do \
		target='$(DESTDIR)$(pkgsysconfdir)'/$${file#system/}; \
		test -e "$$target" || $(INSTALL_DATA) $$file "$$target" || exit; \
	done

uninstall-local: $(site_configurations)
	for file in $(site_configurations); do \
		target='$(DESTDIR)$(pkgsysconfdir)'/$${file#system/}; \
		if cmp -s $$file "$$target"; then rm -f "$$target"; fi; \
	done
