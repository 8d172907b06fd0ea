#!/bin/bash
# In a bare root: builds two revisions of the package into /packages, and installs from the sources.
set -euo pipefail
# shellcheck source=tests/shipping/common.sh
source /steps/common.sh

for revision in 1 2; do
  scripts/package $revision
  cp build/package/*.deb /packages
done
dpkg-deb --info /packages/*-1_*.deb
dpkg-deb --extract /packages/*-1_*.deb /tmp/unpacked
binary=/tmp/unpacked/usr/bin/meter2mqtt
expect "the binary is stripped" not prints '\.symtab' readelf --sections $binary
expect "it is position independent, and bound at once" prints 'Flags: NOW PIE' readelf --dynamic $binary
expect "its relocations are read-only" prints GNU_RELRO readelf --segments $binary
expect "its stack is protected" prints __stack_chk_fail readelf --wide --dyn-syms $binary
expect "its library calls are fortified" prints '__[a-z]+_chk@' readelf --wide --dyn-syms $binary

for command in $($binary --help | sed -n '/^Subcommands/I,$s/^  \([a-z]\+\) .*/\1/p'); do
  expect "the man page has $command" prints "^\.B $command\$" zcat /tmp/unpacked/usr/share/man/man1/meter2mqtt.1.gz
done

cmake --install build/release
cd /
rm -rf /src
expect "the installed binary knows its version" prints '^meter2mqtt [0-9]' /usr/local/bin/meter2mqtt --version
expect "it has its drivers without the checkout" prints janitza-umg96pa /usr/local/bin/meter2mqtt models
expect "installing from the sources leaves /etc alone" test ! -e /etc/meter2mqtt
