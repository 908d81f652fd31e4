# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# For selftests/run: nests the TAP of each suite in one report, and keeps count.

passed=0 skipped=0 failures=()

# report_start SUITES
report_start() {
	echo "KTAP version 1"
	echo "1..$1"
}

# report_tests TITLE: copies one suite's output from stdin, and counts its results.
report_tests() {
	local line

	suite_planned='' suite_passed=0 suite_failed=0 suite_skipped=0
	echo "  KTAP version 1"
	echo "  # Subtest: $1"
	while IFS= read -r line || [[ $line ]]; do
		if [[ $line =~ ^K?TAP\ version ]]; then
			continue
		elif [[ $line =~ ^1\.\.([0-9]+) ]]; then
			# cmocka prints a plan for each group.
			suite_planned=$((suite_planned + BASH_REMATCH[1]))
		elif [[ $line =~ ^(ok\ .*|not\ ok\ [0-9]+\ )\#\ SKIP ]]; then
			# cmocka 1.1.5 calls a skipped test "not ok".
			line=${line#not }
			suite_skipped=$((suite_skipped + 1))
		elif [[ $line == "ok "* ]]; then
			suite_passed=$((suite_passed + 1))
		elif [[ $line == "not ok "* ]]; then
			suite_failed=$((suite_failed + 1))
			failures+=("$1: ${line#not ok * }")
		elif [[ $line != "#"* ]]; then
			line="# $line"
		fi
		echo "  $line"
	done
}

# Prints what is wrong with the suite as a whole, beyond any test that failed.
suite_fault() {
	local status=$1 ran=$((suite_passed + suite_failed + suite_skipped))

	if [[ ! $suite_planned ]]; then
		echo "no plan, exit status $status"
	elif ((ran != suite_planned)); then
		echo "ran $ran of $suite_planned tests, exit status $status"
	elif ((status && !suite_failed && !(status == 4 && !suite_passed))); then
		echo "exit status $status"
	fi
}

# report_suite NUMBER TITLE STATUS STDERR_FILE SECONDS
report_suite() {
	local fault

	fault=$(suite_fault "$3")
	passed=$((passed + suite_passed))
	skipped=$((skipped + suite_skipped))
	[[ ! $fault ]] || failures+=("$2: $fault")

	if [[ $fault ]] || ((suite_failed)); then
		awk '{ print "  # " $0 }' "$4"
		echo "not ok $1 $2 # ${fault:+$fault, }$5 s"
	elif ((suite_passed)); then
		echo "ok $1 $2 # $5 s"
	else
		echo "ok $1 $2 # SKIP"
	fi
}

# Returns false if anything failed.
report_end() {
	((!${#failures[@]})) || printf '# FAILED %s\n' "${failures[@]}"
	echo "$passed passed, ${#failures[@]} failed, $skipped skipped"
	((!${#failures[@]}))
}
