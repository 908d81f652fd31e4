# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Sourced by the suites that swap in earnest.

# The soak comes here by way of two libraries.
! declare -F ram_mib >/dev/null || return 0

# shellcheck source=selftests/lib/device.sh
. "${BASH_SOURCE[0]%/*}/device.sh"

ram_mib() {
	awk '/^MemTotal/ { print int($2 / 1024) }' /proc/meminfo
}

# For a test that fills the RAM, which a server on the same machine cannot relieve, or that
# changes the whole machine.
need_remote_server() {
	[[ $RSWAP_HOST ]] || skip "needs a server on another machine"
}

# need_unloaded MODULE: else its devices may hold somebody's data.
need_unloaded() {
	[[ ! -d /sys/module/$1 ]] || skip "$1 is loaded already, and may be in use"
}

need_no_other_swap() {
	[[ $(wc -l </proc/swaps) == 1 ]] || skip "the machine has swap of its own"
}

# In a small guest the kernel starts with them off, and with no compaction or reclaim for
# their sake. This gives it the defaults of a large one. A real machine is left as it is.
allow_huge_pages() {
	local settings=/sys/kernel/mm/transparent_hugepage

	[[ ! $RSWAP_HOST ]] || echo madvise | tee "$settings/enabled" >"$settings/defrag"
	grep -qs '\[always\]\|\[madvise\]' "$settings/enabled" || skip "needs transparent huge pages"
}

# compacted COUNT: compacts memory, and says whether so many free blocks of 2 MiB came of it.
compacted() {
	sync && echo 3 >/proc/sys/vm/drop_caches
	echo 1 >/proc/sys/vm/compact_memory
	awk -v want="$1" '$4 != "DMA" { blocks += $14 + 2 * $15 } END { exit blocks < want }' \
		/proc/buddyinfo
}

dm() {
	DM_DISABLE_UDEV=1 dmsetup "$@"
}

# swap_on SIZE: ahead of any other swap.
swap_on() {
	start_server
	attach "$@"
	mkswap "$DEV"
	swapon --priority 32767 "$DEV"
}

# Resets every connection, from each end in turn, soon after all are up again.
reset_for_ever() {
	local end=$((SECONDS + 900 * ${RSWAP_SLOWDOWN:-1}))

	while ((SECONDS < end)); do
		ss -K -tn "dport = :$PORT" >/dev/null
		sleep 0.3
		remote ss -K -tn "sport = :$PORT" >/dev/null
		sleep 0.3
	done
}

# with_resets COMMAND...: repeats it until it has lived through enough of them.
with_resets() {
	local resetter

	reset_for_ever &
	resetter=$!
	until (($(figure reconnects) >= 20)); do
		kill -0 "$resetter"
		"$@"
	done
	kill "$resetter"

	note "$(figure written_pages) pages out, $(figure read_pages) in," \
		"$(figure reconnects) reconnects"
	assert_eq "$(figure io_errors)" 0 "I/O errors"
	assert_eq "$(figure checksum_errors)" 0 "checksum errors"
	assert_eq "$(figure protocol_errors)" 0 "protocol errors"
}

# load COMMAND...: first in calm, since a reset could also hide a stall.
load() {
	"$@"
	assert_eq "$(figure reconnects)" 0 "reconnects without a cause"
	with_resets "$@"
}

# swapped MIB COMMAND...: the command reads back at least so much from the server.
swapped() {
	local before

	before=$(figure read_pages)
	"${@:2}"
	assert_ge $(($(figure read_pages) - before)) $(($1 * 256)) "pages read back"
}
