#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# "make soak": random faults, one after another, against a job that swaps.
#
# Four servers keep two copies. A fault harms one server or all, and comes with a
# harmless one. The next comes when the device is "ok" again. The seed decides
# the faults, and whether the device encrypts and spills. A second device, on a
# fifth server, takes what does not fit when the whole guest is short of memory.

# shellcheck source=selftests/lib/stall.sh
. "${0%/*}/lib/stall.sh"
# shellcheck source=selftests/lib/gang.sh
. "${0%/*}/lib/gang.sh"

SEED=${RSWAP_SEED:-$SRANDOM}
FAULTS=${RSWAP_FAULTS:-200}
JOB_SIZE=32M JOB_LIMIT=12M
OVERFLOW=rswap1 OTHERS=$CGROUP-others

# Up to $1 tenths of a second. Commands in subshells must not draw from the sequence.
pause() {
	local tenths=$((RANDOM % $1))

	sleep "$((tenths / 10)).$((tenths % 10))"
}

# The server's folder in sysfs is $folder.
find_folder() {
	local address

	address=$(address_of "$1")
	for folder in "/sys/block/$NAME"/servers/*; do
		# That of a drained server may go meanwhile.
		! { read -r <"$folder/address"; } 2>/dev/null || [[ $REPLY != "$address" ]] || return 0
	done
	return 1
}

is_down() {
	find_folder "$1" && [[ $(<"$folder/state") == down ]]
}

has_restarted() {
	find_folder "$1" && (($(<"$folder/restarts") > $2))
}

# restart NUMBER [COMMAND...]: the command runs while it is dead.
restart() {
	local before

	find_folder "$1"
	before=$(<"$folder/restarts")
	remote_stop "s$1"
	"${@:2}"
	serve "$1"
	wait_until 60 has_restarted "$1" "$before"
}

until_rebuilt() {
	wait_until 30 is_down "$1"
	wait_until 120 figure_is state ok
}

fault_restart() {
	restart "$1" pause 10
}

fault_death() {
	restart "$1" until_rebuilt "$1"
}

fault_freeze() {
	signal_server STOP "$1"
	pause 50
	signal_server CONT "$1"
}

fault_cut() {
	local ways=(in out "in out")

	# shellcheck disable=SC2086
	cut_off "$1" ${ways[RANDOM % 3]}
	pause 50
	reconnect
}

fault_reset() {
	ss -K -tn "dport = :$(port_of "$1") or dport = :${PROXY#*:}" >/dev/null
}

fault_bad_link() {
	shape delay "$((RANDOM % 10))ms" loss "$((RANDOM % 5))%" limit 10000
	pause 20
	unshape
}

fault_frame() {
	local faults=(reply-{data,header,cut,unasked,twice} request-{data,extent}) fault

	fault=${faults[RANDOM % ${#faults[@]}]}
	[[ $fault != reply-data ]] || spoiled=$((spoiled + 1))
	arm "$fault"
}

fault_drain() {
	rswap drain "$NAME" "$(address_of "$1")" >/dev/null
	remote_stop "s$1"
	serve "$1"
	rswap add "$NAME" "$(address_of "$1")" --no-wait
}

# Another server dies while this one is being drained.
fault_drain_and_death() {
	rswap drain "$NAME" "$(address_of "$1")" --no-wait
	pause 3
	restart $((($1 + 1) % 4)) pause 20
	wait_until 120 figure_is reason ""
	rswap add "$NAME" "$(address_of "$1")" --no-wait
}

fault_slow() {
	local paths=("delay 50ms" "loss 5%" "rate $((2 + RANDOM % 19))mbit")

	# shellcheck disable=SC2086
	shape_one "$1" ${paths[RANDOM % 3]}
	job_goes_on
	pause 30
	unshape
}

fault_small_packets() {
	local ways=(in out)

	LARGER_THAN=1000 cut_off "$1" "${ways[RANDOM % 2]}"
	job_goes_on
	pause 100
	reconnect
}

overflow_is() {
	NAME=$OVERFLOW figure_is state "$1"
}

# The link goes while the whole guest is short of memory, and this shell has to bring it back.
fault_outage() {
	local before

	before=$(NAME=$OVERFLOW figure written_pages)
	start_growing $(($(ram_mib) + 100))
	NAME=$OVERFLOW wait_until 120 at_least written_pages $((before + 512))
	link_down
	wait_until 30 overflow_is stalled
	operator_works >/dev/null
	link_up
	kill "$grower"
	wait "$grower" || assert_eq $? $((128 + $(kill -l TERM))) "status of the grower"
}

# Other jobs, "a" and "b", with 4 MiB each in RAM.
start_others() {
	CGROUP=$OTHERS memjob_start a 4M
	CGROUP=$OTHERS memjob_start b 4M
	tell a write 0 100
	tell b write 0 100
}

end_others() {
	CGROUP=$OTHERS memjobs_end
	wait_until 20 find "$OTHERS" -depth -type d -delete
}

# Its pages are freed while they are being copied.
fault_job_ends_in_drain() {
	start_others
	CGROUP=$OTHERS evict a >/dev/null
	rswap drain "$NAME" "$(address_of "$1")" --no-wait
	end_others
	wait_until 120 figure_is reason ""
	rswap add "$NAME" "$(address_of "$1")" --no-wait
}

# A job is removed while its page-out waits for the servers.
fault_job_goes_in_stall() {
	start_others
	link_down
	CGROUP=$OTHERS freeze a
	CGROUP=$OTHERS call page-out 8 a - $(($(ram_mib) << 20)) >/dev/null
	echo 1 >"$OTHERS/a/cgroup.kill"
	pause 50
	# It may need a page to end.
	rmdir "$OTHERS/a" 2>/dev/null || true
	CGROUP=$OTHERS in_time 20 use_a_cgroup
	link_up
	mkdir -p "$OTHERS/a"
	end_others
}

fault_killed_switch() {
	start_others
	CGROUP=$OTHERS evict a >/dev/null
	CGROUP=$OTHERS start_switch b a
	sleep "0.$((RANDOM % 10))$((RANDOM % 10))"
	strike_switch $! process 2>/dev/null
	wait $! || true
	CGROUP=$OTHERS wait_until 30 no_guard
	CGROUP=$OTHERS one_runs a b || fail "both jobs are frozen, or neither"
	end_others
}

# The job's pages do not fit under its limit.
fault_down() {
	refused 1 "${CGROUP##*/}" rswap down --all
}

all_is_well() {
	figure_is state ok && figure_is reason "" && overflow_is ok
}

test_soak() {
	local harmful=(restart restart death freeze cut drain drain_and_death slow slow
		small_packets outage job_ends_in_drain job_goes_in_stall)
	local harmless=(reset bad_link frame reset bad_link frame killed_switch down)
	local options=() count=0 spoiled=0 fault victim

	need_remote_server
	expect_refused_writes
	RANDOM=$SEED
	ram_disk 48
	((SEED % 2 == 0)) || options+=(--encrypt)
	((SEED % 4 < 2)) || options+=(--spill "$DISK")
	echo "# seed $SEED: --copies 2 ${options[*]}" >&3
	start_proxy
	under_load 4 --copies 2 "${options[@]}"
	serve 4
	rswap attach "$OVERFLOW" --size 512M --server "$(address_of 4)" --key-file "$KEY" --swapon

	while ((count < FAULTS)); do
		repair_after $((RANDOM % 3 * 1000))
		victim=$((RANDOM % 4))
		for fault in "${harmful[RANDOM % ${#harmful[@]}]}" \
			"${harmless[RANDOM % ${#harmless[@]}]}"; do
			echo "# $((++count)) at $SECONDS s: $fault, server $victim" >&3
			"fault_$fault" "$victim"
		done
		wait_until 120 all_is_well
		((count % 10)) || job_checks_all
	done
	job_ends_well
	assert_le "$(figure checksum_errors)" "$spoiled" "checksum errors"
	assert_eq "$(oom_kills)" 0 "OOM kills"
	note "$count faults; $(figure written_pages) pages written, $(figure read_pages) read," \
		"$(figure repaired_pages) copied"
}

exec 3>&1
ktap_run test_soak
