#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# brief: 6.1
# memory: 256M
#
# rswap-shutdown.service under a systemd of its own, which is process 1 of new namespaces
# and has no other units. "make test-packages" has whole machines.

# shellcheck source=selftests/lib/load.sh
. "${0%/*}/../lib/load.sh"

SYSTEMD=/lib/systemd/systemd

inside() {
	nsenter --target "$manager" --pid --mount --cgroup "$@"
}

is_running() {
	manager=$(pgrep --parent "$keeper") && inside systemctl --quiet is-active rswap-shutdown 2>/dev/null
}

start_systemd() {
	local name

	mkdir -p "$TMP"/{units,generators} "$CGROUP"
	for name in basic shutdown; do
		printf '[Unit]\nDefaultDependencies=no\n' >"$TMP/units/$name.target"
	done
	printf '[Unit]\nDefaultDependencies=no\nWants=rswap-shutdown.service\n' >"$TMP/units/default.target"
	sed "s|@BINDIR@|$ROOT/build/bin|" "$ROOT/tools/packaging/systemd/rswap-shutdown.service" \
		>"$TMP/units/rswap-shutdown.service"
	(
		echo "$BASHPID" >"$CGROUP/cgroup.procs"
		export container=selftest SYSTEMD_UNIT_PATH=$TMP/units:/run/systemd/transient
		export SYSTEMD_GENERATOR_PATH=$TMP/generators SYSTEMD_LOG_TARGET=null
		exec unshare --pid --fork --kill-child --mount-proc --cgroup sh -ec "
			mount -t tmpfs run /run
			umount /sys/fs/cgroup
			mount -t cgroup2 cgroup2 /sys/fs/cgroup
			exec $SYSTEMD --show-status=no"
	) &
	keeper=$!
	wait_until 120 is_running
}

# Whatever the unit does has either been done, or is waiting for the scope.
has_acted() {
	[[ ! -e /sys/block/$NAME ]] || pgrep --full '^systemctl stop' >/dev/null
}

test_it_waits_for_the_jobs_of_any_node() {
	[[ -x $SYSTEMD ]] || skip "needs systemd"
	swap_on 16M
	start_systemd

	# A job that outlasts SIGTERM, until it is told.
	mkfifo "$TMP/end"
	inside systemd-run --quiet --scope --unit not-the-hostname_slurmstepd --property Delegate=yes \
		sh -c "trap '' TERM; : >$TMP/started; read -r _ <$TMP/end" &
	wait_until 60 test -e "$TMP/started"

	inside systemctl start --no-block shutdown.target
	wait_until 60 has_acted
	assert_eq "$(inside systemctl is-active rswap-shutdown not-the-hostname_slurmstepd.scope | xargs)" \
		'deactivating deactivating' "the states of the unit and the scope"
	grep "^$DEV" /proc/swaps

	echo >"$TMP/end"
	wait_until 60 test ! -e "/sys/block/$NAME"
}

test_it_goes_on_without_slurm() {
	[[ -x $SYSTEMD ]] || skip "needs systemd"
	swap_on 16M
	start_systemd
	inside systemctl start --no-block shutdown.target
	wait_until 60 test ! -e "/sys/block/$NAME"
}

ktap_run test_it_waits_for_the_jobs_of_any_node test_it_goes_on_without_slurm
