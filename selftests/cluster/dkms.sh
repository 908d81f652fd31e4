#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# A kernel for which the module does not build, in a chroot of a fresh Debian. It needs root.

[[ ${RSWAP_ISOLATED-} ]] ||
	RSWAP_ISOLATED=1 exec unshare --net --pid --fork --kill-child --mount-proc "$0" "$@"

# shellcheck source=selftests/lib/ktap.sh
. "${0%/*}/../lib/ktap.sh"

readonly FUTURE=99.0.0-1-amd64

inside() {
	chroot "$TMP/root" sh -ec "$1"
}

# Today's headers but for one line, in a package that calls the same hooks as Debian's.
pack_future() {
	local package=$TMP/future headers=usr/src/linux-headers-$FUTURE

	mkdir -p "$package"/{DEBIAN,usr/src,"lib/modules/$FUTURE"}
	cp -a "$TMP/root/usr/src/linux-headers-$TODAY" "$package/$headers"
	echo '#error nothing is as it was' >>"$package/$headers/include/generated/autoconf.h"
	ln -s "/$headers" "$package/lib/modules/$FUTURE/build"
	touch "$package/lib/modules/$FUTURE/modules.order"
	printf '%s\n' "Package: linux-headers-$FUTURE" 'Version: 99' 'Architecture: all' \
		'Maintainer: tests' 'Description: tests' >"$package/DEBIAN/control"
	install /dev/stdin "$package/DEBIAN/postinst" <<-EOT
		#!/bin/sh -e
		run-parts --exit-on-error --arg=$FUTURE /etc/kernel/header_postinst.d
		/etc/kernel/postinst.d/dkms $FUTURE
	EOT
	dpkg-deb -Znone --build "$package" "$TMP/root/tmp/future.deb"
}

setup() {
	mount -t tmpfs work "$TMP"
	mkdir "$TMP"/{root,changes,scratch}
	mount -t overlay -o "lowerdir=$ROOT/build/debian/plain,upperdir=$TMP/changes,workdir=$TMP/scratch" \
		root "$TMP/root"
	mount -t proc proc "$TMP/root/proc"
	mount --bind /dev "$TMP/root/dev"
	cp "$ROOT"/build/deb/rswap{,-dkms}_*.deb "$TMP/root/tmp"
	TODAY=$(ls "$TMP/root/lib/modules")
	pack_future
}

teardown() {
	umount --recursive "$TMP"
}

# install_in_turn FILES...
install_in_turn() {
	local files

	for files; do
		inside "apt-get install --yes /tmp/$files" >>"$TMP/apt" 2>&1 || fail "$(<"$TMP/apt")"
	done
	assert_eq "$(inside 'dpkg --audit')" '' "what is left unconfigured"
	grep "rswap does not build for Linux $FUTURE" "$TMP/apt"
	assert_eq "$(inside 'find /lib/modules/ -name "rswap.ko*"' | cut -d / -f 4)" "$TODAY" \
		"kernels with the module"
	inside 'rswap doctor' | grep "there is none for Linux $FUTURE"
}

test_the_kernel_comes_first() {
	install_in_turn future.deb 'rswap*.deb'
}

test_the_kernel_comes_later() {
	install_in_turn 'rswap*.deb' future.deb
}

ktap_run test_the_kernel_comes_first test_the_kernel_comes_later
