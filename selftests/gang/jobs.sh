#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# brief: newest
# memory: 224M
#
# What real jobs do, and what stands in the way of paging them.

# shellcheck source=selftests/lib/gang.sh
. "${0%/*}/../lib/gang.sh"

# 25600 KiB is 6400 pages, 64 to the percent.
one_job() {
	memjob_start a 25600K "$@"
	tell a write 0 100
}

# comes_back PAGES: "a" has so many mapped after a page-in, and all are right.
comes_back() {
	call page-in 0 - a
	thaw a
	tell a resident 0 100
	assert_eq "$REPLY" "$1" "pages mapped"
}

test_forks_and_shared_memory() {
	local kind

	swap_on 256M
	for kind in private shared; do
		one_job "$kind" hole
		tell a fork
		evict a
		assert_le "$(job_pages a)" 1000 "pages left of a $kind job"
		comes_back 6400
		assert_le "$(job_pages a)" 7400 "pages of a $kind job, of which none was copied"
		tell a join
		tell a read 0 100
		assert_eq "$REPLY" 0 "major faults"
		memjobs_end
	done
}

# Its own scattered pages would be fetched for writing.
test_fork_while_it_is_away() {
	swap_on 256M
	one_job random
	evict a && thaw a
	tell a fork
	comes_back 6400
	assert_le "$(job_pages a)" 7400 "pages of the job, of which none was copied"
	tell a join
}

test_pages_that_went_are_not_made_again() {
	swap_on 256M
	one_job
	evict a && thaw a
	tell a drop 0 25
	tell a unmap 75 100
	comes_back 3200
	assert_ge "${got[in_skipped]}" 3200 "pages skipped"
	tell a read 0 75
	memjobs_end

	one_job shared
	evict a && thaw a
	tell a punch 0 50
	comes_back 3200
	tell a read 0 100
}

# ios read|write: those that the device has done.
ios() {
	awk -v way="$1" '{ print way == "read" ? $1 : $5 }' "/sys/block/$NAME/stat"
}

# From the second turn on, the pages have their slots, and reclaim may take them backwards.
travel_together() {
	local reads writes

	swap_on 256M
	one_job "$@"
	evict a
	comes_back 6400
	tell a write 0 100
	for _ in 1 2; do
		reads=$(ios read) writes=$(ios write)
		evict a
		comes_back 6400
		tell a write 0 100
		note "$(($(ios write) - writes)) writes and $(($(ios read) - reads)) reads for 6400 pages"
		assert_le $(($(ios write) - writes)) 2400 writes
		assert_le $(($(ios read) - reads)) 2400 reads
	done
}

test_neighbours_travel_together() {
	travel_together
}

test_scattered_pages_become_neighbours() {
	travel_together random
}

test_locked_pages() {
	swap_on 256M
	one_job
	tell a lock 0 50
	evict a
	assert_eq "${got[out_cause]}" 11 cause
	assert_ge "$(job_stat a anon)" $((3200 * 4096)) "bytes left"
	comes_back 6400
	assert_le "${got[in_pages]}" 4200 "pages fetched"
}

test_huge_pages() {
	allow_huge_pages
	swap_on 256M
	one_job huge
	assert_ge "$(job_stat a anon_thp)" $((2 << 20)) "bytes in huge pages"
	evict a
	comes_back 6400
	tell a read 0 100
}

# Such a page takes its page table with it. The job is recorded again while it is away.
test_huge_shared_pages() {
	local setting=/sys/kernel/mm/transparent_hugepage/shmem_enabled before

	allow_huge_pages
	before=$(grep -oP '\[\K\w+' "$setting")
	swap_on 256M
	echo advise >"$setting"
	one_job huge shared
	echo "$before" >"$setting"
	assert_ge "$(job_stat a shmem_thp)" $((2 << 20)) "bytes in huge pages"
	evict a
	call switch 0 a -
	comes_back 6400
	tell a read 0 100
}

# The job is not frozen: it maps, unmaps and forks in a thread, and then it is killed.
test_job_that_changes_and_exits() {
	swap_on 256M
	one_job
	tell a churn
	call page-out 0 a - $((100 << 20))
	call page-in 8 - a
	call bg-start 0 a
	tell a write 0 100
	evict a

	remote kill -STOP "${daemons[server]}"
	call page-in 8 - a
	echo 1 >"$CGROUP/a/cgroup.kill"
	remote kill -CONT "${daemons[server]}"
	wait_until 20 grep -q 'populated 0' "$CGROUP/a/cgroup.events"
	call page-in 0 - a
	assert_eq "${got[in_cause]}" 7 cause
}

test_record_follows_the_runs() {
	swap_on 256M
	one_job
	call switch 0 a -
	call status 0 a
	assert_ge "${got[record_pages]}" 6400 "pages recorded"
	assert_le "${got[record_runs]}" 100 runs

	call switch 0 - a
	tell a comb 0 100
	call switch 0 a -
	call status 0 a
	assert_ge "${got[record_runs]}" 3200 runs

	echo 1000 >/sys/module/rswap/parameters/max_runs
	evict a
	call status 0 a
	assert_eq "${got[record_runs]}" 1000 runs
	call page-in 0 - a
	assert_eq "${got[in_cause]}" 14 cause
	thaw a
	tell a read 0 100
}

no_dying_cgroup() {
	grep -qx 'nr_dying_descendants 0' "$CGROUP/cgroup.stat"
}

test_record_goes_with_the_cgroup() {
	echo +memory >/sys/fs/cgroup/cgroup.subtree_control
	mkdir -p "$CGROUP/a"
	echo +memory >"$CGROUP/cgroup.subtree_control"
	call switch 0 a -
	rmdir "$CGROUP/a"
	wait_until 20 no_dying_cgroup
}

test_page_in_never_kills() {
	prepare_machine 66
	memjob_start a "$SIZE"
	tell a write 0 100
	evict a

	echo 16M >"$CGROUP/a/memory.max"
	call page-in 0 - a
	assert_eq "${got[in_cause]}" 13 "cause at the job's limit"
	grep -x 'max 0' "$CGROUP/a/memory.events"
	echo max >"$CGROUP/a/memory.max"

	memjob_start b "$SIZE"
	tell b lock 0 100
	call page-in 0 - a
	assert_eq "${got[in_cause]}" "$NO_ROOM" "cause when RAM is locked"
	assert_eq "$(oom_kills)" 0 "OOM kills"
}

# partial REGEX: the switch is made, and names what stopped the page-out.
partial() {
	refused 0 "$1" switch a b --paging ao --working-set "$(($(ram_mib) - 1))M"
	is_thawed b
	thaw a
	tell a read 0 100
}

test_no_room_in_swap() {
	one_job
	memjob_start b 1M
	need_no_other_swap
	partial 'no swap'

	swap_on 4M
	echo 0 >"$CGROUP/a/memory.swap.max"
	partial memory.swap.max
	echo max >"$CGROUP/a/memory.swap.max"
	partial 'swap is full'
}

test_refusals() {
	one_job
	memjob_start b 1M
	mkdir "$CGROUP/a/inner" "$CGROUP/b/bare" "$CGROUP/gone" "$TMP/v1"
	exec 3<"$CGROUP/gone"
	rmdir "$CGROUP/gone"
	mount -t cgroup -o none,name=rswap-selftest none "$TMP/v1"

	refused 1 'cgroup v2' rswap gang switch --out "$CGROUP/a" --in "$TMP/v1"
	refused 1 'cgroup v2' gang-call status 0 "$TMP/v1"
	umount "$TMP/v1"
	refused 1 'same cgroup' switch a a
	refused 1 'same cgroup' rswap gang switch --out "${memjob_pid[a]}" --in "$CGROUP/a"
	refused 1 'inside the other' switch a a/inner --paging none
	refused 1 'inside the other' gang-call switch 7 "$CGROUP" "$CGROUP/a"
	refused 1 'memory controller' switch a b/bare
	refused 1 "caller's own" rswap gang switch --out $$ --in "$CGROUP/a"
	refused 1 "caller's own" gang-call status 0 /sys/fs/cgroup
	refused 1 'No such file' switch a gone
	refused 1 'has gone' gang-call status 0 /proc/self/fd/3
	refused 1 'no process' rswap gang switch --out "$CGROUP/a" --in 4194303
	refused 1 'larger than RAM' switch a b --working-set 100T
	refused 1 'refuses' gang-call page-in 1 - "$CGROUP/a"
	refused 1 'refuses' gang-call page-out 0 - "$CGROUP/a"
	cp "$ROOT/build/bin/rswap" "$TMP"
	refused 1 'run as root' setpriv --reuid 65534 "$TMP/rswap" gang switch --out "$CGROUP/a" \
		--in "$CGROUP/b"

	rmdir "$CGROUP/a/inner" "$CGROUP/b/bare"
	is_thawed a
	is_thawed b
}

is_idle() {
	call status 0 "$1"
	((!got[out_running]))
}

test_background_work_ends_by_itself() {
	swap_on 256M
	one_job
	memjob_start b 1M

	call select-out 0 a b 0 300
	wait_until 20 is_idle a

	switch a b
	! is_idle a || fail "selective page-out has ended early"
	call page-out 0 a b
	! is_idle a || fail "another call of the same switch has ended it"
	thaw a
	wait_until 20 is_idle a

	switch a b
	call bg-start 0 b
	swapoff "$DEV"
	rswap detach "$NAME"
	rmmod rswap
	thaw a
	tell a read 0 100
}

ktap_run test_forks_and_shared_memory test_pages_that_went_are_not_made_again test_locked_pages \
	test_neighbours_travel_together test_scattered_pages_become_neighbours \
	test_fork_while_it_is_away test_huge_pages test_huge_shared_pages test_job_that_changes_and_exits \
	test_record_follows_the_runs test_record_goes_with_the_cgroup test_page_in_never_kills \
	test_no_room_in_swap test_refusals test_background_work_ends_by_itself
