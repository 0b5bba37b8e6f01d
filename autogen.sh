#!/bin/sh
# Generates ./configure in a checkout.
set -eu
cd "$(dirname "$0")"
exec autoreconf --install
