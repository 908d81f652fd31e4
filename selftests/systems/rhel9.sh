#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# User space against RHEL 9's C library and kernel headers, as conda-forge has them. The other
# libraries are this machine's.

# shellcheck source=selftests/lib/ktap.sh
. "${0%/*}/../lib/ktap.sh"

cd "$ROOT" || exit
unset MAKEFLAGS MAKELEVEL

readonly WORK=$ROOT/build/rhel9
readonly SYSROOT=$WORK/conda/x86_64-conda-linux-gnu/sysroot

test_user_space_builds() {
	local newest

	if [[ ! -d $SYSROOT ]]; then
		command -v micromamba || fail "install micromamba, which fetches those"
		micromamba create --yes --prefix "$WORK/conda" --channel conda-forge sysroot_linux-64=2.34
	fi
	grep -E 'define\s+__GLIBC_MINOR__\s+34' "$SYSROOT/usr/include/features.h"
	! grep -r MADV_DONTNEED_LOCKED "$SYSROOT/usr/include/bits" || fail "these headers are too new"

	# No header of this machine's libc or kernel is within reach.
	mkdir -p "$WORK/others"
	ln -sf -t "$WORK/others" /usr/include/{blkid,ini.h,jemalloc,json-c,liburing{,.h},sodium{,.h}} \
		/usr/include/{systemd,xxhash.h,zconf.h,zlib.h,zstd*.h} \
		/usr/lib/x86_64-linux-gnu/lib{blkid,inih,jemalloc,json-c,sodium,systemd,uring,xxhash,z,zstd}.so
	make --silent --jobs "$(nproc)" O="$WORK/tree" programs helpers WERROR=1 \
		CC="cc --sysroot=$SYSROOT -isystem $WORK/others -B$SYSROOT/usr/lib64 -L$SYSROOT/usr/lib64" \
		LDFLAGS="-L$WORK/others -Wl,--allow-shlib-undefined"

	newest=$(objdump -T "$WORK"/tree/build/{bin/*,lib/*.so} | grep -o 'GLIBC_[0-9.]*' | sort -V | tail -n 1)
	assert_eq "$newest" GLIBC_2.34 "the newest symbol"
	"$WORK/tree/build/bin/rswap" --version
}

ktap_run test_user_space_builds
