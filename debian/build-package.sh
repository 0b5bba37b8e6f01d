#!/usr/bin/env bash
# Builds build/imsgw_VERSION_ARCH.deb, after installing what that needs (through sudo when not root).
set -euo pipefail
cd "$(dirname "$0")/.."

# The tests are for ./run test.
DEB_BUILD_OPTIONS="nocheck noautodbgsym parallel=$(nproc)"
export DEB_BUILD_OPTIONS DEB_BUILD_PROFILES=nocheck

if ! dpkg-checkbuilddeps 2>/dev/null; then
	[ "$(id -u)" = 0 ] && sudo=() || sudo=(sudo)
	"${sudo[@]}" apt-get update -qq
	"${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get build-dep -y -qq --no-install-recommends -P nocheck ./
fi

# debhelper configures in the source folder, after which build/ could not be used. So it is given a copy.
rm -rf build/package
mkdir -p build/package
tar -c --exclude=./build --exclude=./.git --exclude='*.sock' . | tar -x -C build/package
(cd build/package && dpkg-buildpackage --build=binary --no-sign)
rm -rf build/package
echo "Built $(ls build/imsgw_*.deb)"
