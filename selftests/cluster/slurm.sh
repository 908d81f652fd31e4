#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Debian's Slurm on two guests, which swap to a server on the host. Two MPI jobs span
# both, and do not fit in them together. The times go into the manual, and decide no test.

# shellcheck source=selftests/lib/cluster.sh
. "${0%/*}/../lib/cluster.sh"
# shellcheck source=tools/bench/report/publish.sh
. "$ROOT/tools/bench/report/publish.sh"

readonly NODES=(node1 node2) NODE_MIB=512 JOB_MIB=230 STEPS=${RSWAP_STEPS:-650} SLICE_S=50
readonly ROUNDS=${RSWAP_BENCH_ROUNDS:-3}

on_both() {
	on node1 "$1"
	on node2 "$1"
}

write_slurm_conf() {
	readme_block slurm.conf | sed "s/^SchedulerTimeSlice=.*/SchedulerTimeSlice=$SLICE_S/"
	cat <<-EOT
		ClusterName=test
		SlurmctldHost=node1
		SlurmUser=slurm
		StateSaveLocation=/var/lib/slurm/slurmctld
		SlurmdSpoolDir=/var/lib/slurm/slurmd
		SlurmctldPidFile=/run/slurmctld.pid
		SlurmdPidFile=/run/slurmd.pid
		MessageTimeout=60
		MinJobAge=3600
		ReturnToService=2
		NodeName=node[1-2] CPUs=1
		PartitionName=turns Nodes=ALL Default=YES OverSubscribe=FORCE:2
	EOT
}

restart_slurm() {
	on node1 'systemctl restart slurmctld'
	on_both 'systemctl restart slurmd'
	wait_until 120 on node1 'sinfo --noheader --format "%D %T" | grep -x "2 idle"'
}

# submit PARTITION STEPS [ORDER [OPTION]]: prints the job's number.
submit() {
	on node1 "sbatch --parsable --nodes 2 --partition $1 ${4-} --output /tmp/%j.out \
		--wrap 'srun --mpi=pmi2 ring ${JOB_MIB}M $2 ${3:-address}'"
}

# is_in STATE JOB
is_in() {
	[[ $(on node1 "squeue --noheader --states all --format %T --jobs $2") == "$1" ]]
}

# finish STEPS JOB...: waits in the guest, without keeping it busy.
finish() {
	local job

	for job in "${@:2}"; do
		PATIENCE=30m on node1 "while squeue --noheader --format %i | grep -qx $job; do sleep 5; done"
		assert_eq "$(on node1 "cat /tmp/$job.out")" "2 ranks checked $((2 * JOB_MIB * 256 * $1)) pages"
		is_in COMPLETED "$job" || fail "job $job has not completed"
	done
}

# pages_in NODE: by the module, in bulk.
pages_in() {
	on "$1" 'cat /sys/class/misc/rswap-control/gang/in_pages'
}

# assert_paged_in NODE BEFORE
assert_paged_in() {
	assert_ge $(($(pages_in "$1") - $2)) $((JOB_MIB * 256 / 8)) "pages fetched in bulk on $1"
}

teardown() {
	on node1 'scancel --user root; sinfo' || true
	on_both 'journalctl --no-pager --unit rswap-follow --unit slurmd --unit slurmctld' \
		>"$WORK/journal" || true
	# They start at the boot, before they have a config.
	assert_clean node1 'slurmd|slurmctld'
	assert_clean node2 'slurmd|slurmctld'
}

test_the_readme_sets_it_up() {
	local node

	"$ROOT/build/bin/rswap" keygen >"$TMP/rswap.key"
	"$ROOT/tools/bench/lib/daemon" start "$WORK/rswapd.log" "$ROOT/build/bin/rswapd" --size 2G \
		--listen 192.0.2.1 --key-file "$TMP/rswap.key"
	write_slurm_conf >"$TMP/slurm.conf"
	for node in "${NODES[@]}"; do
		power_on "$node" "$NODE_MIB" 1
	done
	await_boot "${NODES[@]}"
	for node in "${NODES[@]}"; do
		put "$node" /root "$TMP/rswap.key"
		put "$node" /etc/slurm "$TMP/slurm.conf"
		put "$node" /usr/local/bin "$ROOT/build/helpers/ring"
		on "$node" 'cp /usr/share/rswap/cgroup.conf /etc/slurm'
		follow_readme "$node" client 's/mem1, mem2/host/; /^copies/d; s/600M/1000M/'
		follow_readme "$node" follow
	done
	restart_slurm
	on node1 'rswap doctor' | tee "$TMP/doctor"
	assert_eq "$(grep -c '^ok  *slurm' "$TMP/doctor")" 3 "Slurm's checks that pass"
}

# two_jobs SUBJECT ORDER
two_jobs() {
	local order=$2 first second start end before

	on_both "systemctl $([[ $1 == *follow* ]] && echo start || echo stop) rswap-follow"
	# The slices count from here, so that every first turn is as long: nearly two of them.
	restart_slurm
	before=("$(pages_in node1)" "$(pages_in node2)")
	start=$(on node1 'date +%s')
	first=$(submit turns "$STEPS" "$order")
	second=$(submit turns "$STEPS" "$order" \
		"$([[ $1 != one* ]] || echo "--dependency afterok:$first")")
	finish "$STEPS" "$first" "$second"

	end=$(on node1 "SLURM_TIME_FORMAT=%s squeue --noheader --states all --format %e \
		--jobs $first,$second" | sort -n | tail -n 1)
	printf 'two jobs, in %s order\ts\tlow\t%s\t%s\n' "$order" "$1" $((end - start)) \
		>>"$WORK/times.tsv"
	if [[ $1 == *follow* ]]; then
		assert_paged_in node1 "${before[0]}"
		assert_paged_in node2 "${before[1]}"
	fi
}

test_two_jobs_take_turns() {
	local subjects=('in turns, with gang follow' 'in turns, without' 'one after the other')
	local round order turn

	for ((round = 0; round < ROUNDS; round++)); do
		for order in shuffled address; do
			for turn in 0 1 2; do
				two_jobs "${subjects[(round + turn) % 3]}" "$order"
			done
		done
	done
	{
		"$ROOT/build/bench/report" <"$WORK/times.tsv"
		printf '\nIn two %s guests, on %s cores; rounds: %s.\n' \
			"$(kvm_works && echo KVM || echo emulated)" "$(nproc)" "$ROUNDS"
	} >"$WORK/times.md"
	note "$(<"$WORK/times.md")"
	publish "$ROOT/Documentation/performance.md" slurm "$WORK/times.md"
}

has_filled_its_memory() {
	on node2 "ps -o rss= -C ring | awk '\$1 > $JOB_MIB * 1024 { found = 1 } END { exit !found }'"
}

# displace COMMAND: it takes a job's place for a while, and that job then comes back in bulk.
displace() {
	local job before

	on_both 'systemctl start rswap-follow'
	job=$(submit turns 150)
	wait_until 120 has_filled_its_memory
	before=$(pages_in node2)
	"$1" "$job"
	finish 150 "$job"
	assert_paged_in node2 "$before"
}

suspend_by_hand() {
	on node1 "scontrol suspend $1"
	finish 2 "$(submit turns 2)"
	on node1 "scontrol resume $1"
}

test_scontrol_suspend() {
	displace suspend_by_hand
}

preempt() {
	local urgent

	urgent=$(submit urgent 2)
	wait_until 60 is_in SUSPENDED "$1"
	finish 2 "$urgent"
}

test_preemption() {
	on_both "sed -i 's/^PreemptMode=.*/PreemptMode=SUSPEND,GANG/; s/FORCE:2/FORCE:1/
		\$a PreemptType=preempt/partition_prio
		\$a PartitionName=urgent Nodes=ALL OverSubscribe=FORCE:1 PriorityTier=2' /etc/slurm/slurm.conf"
	restart_slurm
	displace preempt
}

open_cluster slurm
ktap_run test_the_readme_sets_it_up test_two_jobs_take_turns test_scontrol_suspend test_preemption
