# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Makes unpacked kernel headers build modules where they are, with a plain "make -C".
#
# Those of another Debian release want its compiler, and their programs its C library. These are
# unpacked beside them, as for a chroot. But to enter one takes root or namespaces, so each
# program is started by that tree's own dynamic loader instead.

readonly LIBRARIES=usr/lib/x86_64-linux-gnu

# download_toolchain KBUILD COMPILER
download_toolchain() {
	local own

	download_with_dependencies "$@"
	# Older programs do with this machine's C library, and an old loader has no --argv0.
	own=$(getconf GNU_LIBC_VERSION)
	if dpkg --compare-versions "$(dpkg-deb --field libc6_*.deb Version)" lt "${own#* }"; then
		rm libc6_*.deb
	fi
}

# In the tree. Of its programs, only the compiler, binutils and kbuild's are left in use.
wrap_toolchain() {
	local program magic up loader=/lib64/ld-linux-x86-64.so.2

	[[ ! -e $LIBRARIES/${loader##*/} ]] || loader=\$tree/$LIBRARIES/${loader##*/}
	find usr/bin -mindepth 1 -regextype egrep ! -regex \
		'.*/([^/]*-linux-gnu-.*|gcc-[0-9]+|as|ld|nm|obj(copy|dump)|readelf)' -delete

	find usr/bin usr/lib/{gcc*,linux-kbuild-*} usr/libexec/gcc* -type f -perm -100 ! -name '*.so*' \
		2>/dev/null >programs || true
	while read -r program; do
		read -r -n 4 magic <"$program" || true
		[[ $magic == $'\177ELF' ]] || continue
		up=$(realpath --relative-to "${program%/*}" .)
		mv "$program" "$program.elf"
		cat >"$program" <<-EOT
			#!/bin/sh
			self=\$(realpath "\$0") && tree=\${self%/*}/$up
			exec "$loader" --library-path "\$tree/$LIBRARIES" --argv0 "\$self" "\$self.elf" "\$@"
		EOT
		chmod +x "$program"
	done <programs
	rm programs
}

# In the tree. The packaged Makefile looks under /usr/src.
# shellcheck disable=SC2016 # make expands these
relocate_headers() {
	sed -i 's|/usr/src/|$(rswap_src)/|' headers/Makefile
	mv headers/Makefile headers/Makefile.debian
	cat >headers/Makefile <<-'EOT'
		here := $(realpath $(dir $(lastword $(MAKEFILE_LIST))))
		export rswap_src := $(dir $(here)).
		export PATH := $(here)/../../bin:$(PATH)
		unexport here
		.PHONY: .forward
		$(MAKECMDGOALS) .default: .forward ; @:
		.forward: ; @$(MAKE) --no-print-directory -f $(here)/Makefile.debian $(MAKECMDGOALS)
	EOT
}
