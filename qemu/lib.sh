# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034 # the scripts that source this use the variables

ROOT=$(realpath "${BASH_SOURCE[0]%/*}/..")
PATH=$PATH:/usr/local/sbin:/usr/sbin:/sbin

readonly EXIT_USAGE=2 EXIT_TIMEOUT=124 EXIT_BROKEN=125

on_debian() {
	grep -qsx ID=debian /etc/os-release && [[ $HOSTTYPE == x86_64 ]]
}

# The guest kernels that the tests run in, and the one for everything else.
if on_debian; then
	readonly KERNELS=(6.1 6.12 newest) DEFAULT_KERNEL=6.12
else
	readonly KERNELS=(installed) DEFAULT_KERNEL=installed
fi

# Whether that is a name of a kernel which is there, or which fetch-kernel can try to get.
is_kernel() {
	[[ $1 =~ ^([0-9]{1,2}\.[0-9]{1,3}|newest|installed|arm64-(4|16)k)$ ||
		-e $ROOT/build/kernels/$1/release ]]
}

# machine_of KERNEL: as "uname -m" has it.
machine_of() {
	[[ $1 == arm64-* ]] && echo aarch64 || echo "$HOSTTYPE"
}

# foreign_tree KERNEL: for one of another architecture, the folder that has its root/ and the
# build/ of our programs for it.
foreign_tree() {
	[[ $(machine_of "$1") == "$HOSTTYPE" ]] || echo "$ROOT/build/$(machine_of "$1")"
}

# What no guest may log.
readonly TROUBLE='^\[[ 0-9.]+\] (WARNING:|BUG[: ]|UBSAN:|Oops|kernel BUG|Kernel panic|INFO: task '\
'.* blocked|(NMI )?watchdog: .*(lockup|LOCKUP)|rcu: INFO: .*stall)'

say() {
	echo "qemu/run: $*" >&2
}

# die STATUS MESSAGE
die() {
	say "${@:2}"
	exit "$1"
}
