# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Downloads packages of any Debian release, without root, from the mirror that this machine
# uses. The package lists are in build/apt; the system's are left alone.

# Where a package is looked for after this machine's own release, in this order.
readonly RELEASES=(trixie bookworm bullseye sid)

apt_state=$(realpath -m "${BASH_SOURCE[0]%/*}/../build/apt")
own_release=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)

# mirror_of SUITE
# shellcheck disable=SC2016 # apt expands these
mirror_of() {
	apt-get indextargets --no-release-info --format '$(RELEASE) $(REPO_URI)' |
		awk -v suite="$1" '$1 ~ "^(" suite ")$" && !found++ { print $2 } END { exit !found }'
}

# use_release RELEASE [ARCHITECTURE]: for the functions below, with its security updates and
# backports. To them no package is installed.
use_release() {
	local architecture=${2:-amd64} mirror security lock
	local state=$apt_state/$1-$architecture
	local key="[signed-by=/usr/share/keyrings/debian-archive-keyring.gpg]"

	mirror=$(mirror_of "$own_release|(old)*stable|testing|unstable|sid") || {
		echo "apt has no source for Debian itself; add one" >&2
		return 1
	}
	# Mirrors keep it beside the main archive.
	security=$(mirror_of "$own_release-security") || security=${mirror%/}-security
	apt_options=(-o "APT::Sandbox::User=$(id -un)" -o "APT::Architecture=$architecture"
		-o "APT::Architectures=$architecture" -o "Dir::Etc::SourceList=$state/sources.list"
		-o "Dir::Etc::SourceParts=$state/none" -o "Dir::Etc::PreferencesParts=$state/none"
		-o "Dir::Etc::Preferences=/dev/null" -o "Dir::State::Lists=$state/lists"
		-o "Dir::State::Status=$state/status" -o "Dir::Cache=$state" -o APT::Default-Release=
		-o Dir::Cache::pkgcache=packages.bin -o Debug::NoLocking=true)

	mkdir -p "$state"/{none,lists/partial,archives/partial}
	exec {lock}<"$state"
	flock "$lock"
	# Debian drops old kernels within weeks.
	if [[ ! $(find "$state" -maxdepth 1 -name status -mmin -60) ]]; then
		printf "deb $key %s %s main\n" "$mirror" "$1" "$mirror" "$1-backports" \
			"$security" "$1-security" >"$state/sources.list"
		: >"$state/status"
		# Not each release has all three. The machine's hooks are for its own lists.
		printf '#clear APT::Update::%s;\n' Pre-Invoke Post-Invoke{,-Success} >"$state/apt.conf"
		apt-get -qq -c "$state/apt.conf" "${apt_options[@]}" update 2>"$state/errors" || true
	fi
	if ! newest base-files >/dev/null; then
		cat "$state/errors" >&2
		rm "$state/status"
	fi
	exec {lock}<&-
	[[ -e $state/status ]]
}

# packages REGEX: those with such a name, in version order.
packages() {
	apt-cache "${apt_options[@]}" pkgnames | sed -En "/^($1)\$/p" | sort -V
}

# newest REGEX: the last of them.
newest() {
	packages "$1" | tail -n 1 | grep .
}

# find_package REGEX: sets $package to the newest in the first release that has any, which is
# then in use, and in $found_in.
# shellcheck disable=SC2034 # for the caller
find_package() {
	for found_in in "$own_release" "${RELEASES[@]}"; do
		use_release "$found_in" && package=$(newest "$1") && return
	done
	return 1
}

# dependency PACKAGE REGEX: the first dependency of PACKAGE that starts with REGEX.
dependency() {
	LC_ALL=C apt-cache "${apt_options[@]}" depends "$1" |
		sed -En "s/^ *\|?Depends: <?($2[^>]*)>?/\1/p" | awk 'NR == 1; END { exit !NR }'
}

# download PACKAGE...: into the current folder.
download() {
	apt-get -qq "${apt_options[@]}" download "$@"
}

# download_with_dependencies PACKAGE...
download_with_dependencies() {
	local all

	mapfile -t all < <(apt-get "${apt_options[@]}" --simulate --no-install-recommends install "$@" |
		awk '$1 == "Inst" { print $2 }')
	download "${all[@]:-$@}"
}

# unpack FOLDER: moves the content of all packages in the current folder there, with /usr merged.
unpack() {
	local name

	for name in bin lib lib64 sbin; do
		mkdir -p "$1/usr/$name"
		ln -sfn "usr/$name" "$1/$name"
	done
	# shellcheck disable=SC2016
	printf '%s\0' ./*.deb | xargs -0 -P "$(nproc)" -n 1 bash -o pipefail -c \
		'dpkg-deb --fsys-tarfile "$1" | tar -x --keep-directory-symlink --no-same-owner -C "$0"' "$1"
	rm ./*.deb
}

# kernel_source SERIES: writes Debian's source of that series to stdout, as a tar archive.
kernel_source() {
	find_package "linux-source-${1/./\\.}" && download "$package" &&
		dpkg-deb --fsys-tarfile "$package"_*.deb | tar -xO "./usr/src/$package.tar.xz" | xz -d -T0
}
