# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Sourced by the parts that have grind.c run on rswap0, in $CGROUP, while something goes wrong.

# figure_is FILE VALUE
figure_is() {
	[[ $(<"/sys/block/rswap0/rswap/$1") == "$2" ]]
}

# job_passes COUNT: waits for so many ends of a pass, and leaves the longest pause in $longest.
# It starts no process, which would take the job's CPU.
# shellcheck disable=SC2034 # for the parts
job_passes() {
	local first passes

	read -r first _ </run/report
	until read -r passes _ longest </run/report && ((passes >= first + $1)); do
		kill -0 "$job"
		read -r -t 0.05 <>/dev/qemu/silence || true
	done
}

# job_start SIZE [OPTION]
job_start() {
	echo -1 0 0 >/run/report
	(echo "$BASHPID" >"$CGROUP/cgroup.procs" && exec grind "$1" /run/report "${@:2}") &
	job=$!
	job_passes 2
}

job_stop() {
	kill "$job"
	wait "$job"
}
