#!/usr/bin/env bash
# Installs the project as its users do, and has each installation carry a call. It takes several minutes, so it is no
# part of ./run test, which must have run once to install the tools.
#
#   tests/install/check.sh [tarball] [git] [package]
#
# It tests what is committed. "package" installs and purges the Debian package, and so needs root or sudo.
set -euo pipefail
cd "$(dirname "$0")/../.."
top=$PWD
work=$(mktemp -d)
trap 'chmod -R u+w "$work"; rm -rf "$work"' EXIT
export MAKEFLAGS=${MAKEFLAGS:--j$(nproc)}

as_root() {
	if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

clone() {
	git clone -q "file://$top" "$work/$1"
	cd "$work/$1"
}

# carry_call PREFIX SYSCONFDIR: the sources and the build are gone by then.
carry_call() {
	cd "$top"
	IMSGW_BUILD=$1 IMSGW_INSTALLED=$2/imsgw /usr/bin/python3 -m pytest tests/install/installed.py
}

install_and_call() {
	./configure --quiet --prefix="$work/$1"
	make -s install >/dev/null
	rm -rf "$PWD"
	carry_call "$work/$1" "$work/$1/etc"
}

check_git() {
	clone clone
	./autogen.sh
	install_and_call from-git
}

check_tarball() {
	clone dist
	./autogen.sh
	./configure --quiet
	make -s distcheck
	tar -C "$work" -xf imsgw-*.tar.gz
	cd "$work"/imsgw-*/
	rm -rf "$work/dist"
	install_and_call from-tarball
}

check_package() {
	if dpkg-query -s imsgw >/dev/null 2>&1 || [ -e /etc/imsgw ]; then
		echo "imsgw is installed on this machine, and would be purged. Use another one." >&2
		exit 1
	fi
	clone package
	./run deb
	mv build/imsgw_*.deb "$work"
	rm -rf "$PWD"
	cd "$work"
	trap 'as_root dpkg --purge imsgw' EXIT
	as_root apt-get install -y -qq --no-install-recommends ./imsgw_*.deb
	getent passwd imsgw
	systemd-analyze verify /lib/systemd/system/{mgcf,immgw}.service
	carry_call /usr /etc
}

[ $# -gt 0 ] || set -- tarball git package
for way in "$@"; do
	echo "== From the $way"
	("check_$way")
done
