# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# For a machine that has no host side. The suite starts again in a network namespace that
# looks like a guest's, and its servers run in a second one. Neither has a way out.
#
#   suite: eth0 192.0.2.2 2001:db8::2 --- veth --- 192.0.2.1 2001:db8::1: servers

# A descriptor holds the servers' namespace, so both go when the suite does.
readonly FAR_SIDE=/proc/self/fd/9

far_side() {
	nsenter --net="$FAR_SIDE" "$@"
}

# An id of its own keeps a server from being taken for one on this machine.
far_side_server() {
	# shellcheck disable=SC2016
	far_side unshare --mount sh -ec 'mount --bind "$0" /proc/sys/kernel/random/boot_id; exec "$@"' \
		"$ROOT/selftests/lib/alone.sh" "$@"
}

# plug_in LINK NUMBER: prints the commands for ip.
plug_in() {
	printf '%s\n' "link set lo up" "link set $1 up" "address add 192.0.2.$2/24 dev $1" \
		"address add 2001:db8::$2/64 dev $1 nodad"
}

if [[ ! ${RSWAP_ALONE-} ]]; then
	# shellcheck disable=SC2016
	RSWAP_ALONE=unplugged exec unshare --net \
		sh -c 'exec 9</proc/self/ns/net; exec unshare --net "$0" "$@"' "$0" "$@"
elif [[ $RSWAP_ALONE == unplugged ]]; then
	ip link add eth0 type veth peer name far0 netns "$FAR_SIDE" &&
		plug_in eth0 2 | ip -batch - && plug_in far0 1 | far_side ip -batch - || exit
	export RSWAP_ALONE=yes
fi
