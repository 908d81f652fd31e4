#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The help, the library's exports, the code's names and the manual agree.

# shellcheck source=selftests/lib/cli.sh
. "${0%/*}/../lib/cli.sh"

options_in_help() {
	rswap "$@" --help | sed -n 's/^  \(--[a-z-]*\).*/\1/p'
}

# options_in_manual HEADING: the options that head a paragraph of that section.
options_in_manual() {
	manual rswap.8 | sed -n "/^\.S[HS] $1\b/,/^\.S[HS] /{/^\.TP/{n;p}}" |
		sed -n 's/^\.BI\? \(--[a-z-]*\).*/\1/p'
}

test_commands() {
	assert_eq "$(commands)" \
		"$(manual rswap.8 | sed -n '/^\.SH COMMANDS/,/^\.SH /s/^\.SS \(\(gang \)\?[a-z]*\).*/\1/p')"
}

test_options() {
	local command names words

	assert_eq "$(options_in_help)" "$(options_in_manual OPTIONS)" "options of rswap"
	mapfile -t names < <(commands)
	for command in "${names[@]}"; do
		read -ra words <<<"$command"
		assert_eq "$(options_in_help "${words[@]}")" "$(options_in_manual "$command")" \
			"options of $command"
		assert_has "$(rswap help "${words[@]}")" "Usage: rswap $command"
	done
}

test_version() {
	local version

	version=$(grep -oP 'RSWAP_VERSION "\K[^"]+' "$ROOT/kmod/uapi/rswap_version.h")
	assert_eq "$(rswap --version)" "rswap $version"
}

declared_calls() {
	grep -oP '^\w.*?\b\Krswap_\w+(?=\()' "$ROOT/tools/lib/librswap.h" | sort
}

exported_symbols() {
	nm -D --defined-only "$ROOT/build/lib/librswap.so.0" |
		sed '/ A LIBRSWAP_/d; s/.* //; s/@@LIBRSWAP_.*//' | sort
}

test_the_library_exports_its_header() {
	assert_eq "$(exported_symbols)" "$(declared_calls)"
}

test_each_call_has_a_page() {
	local call

	for call in $(declared_calls); do
		assert_has "$(manual "$call.3" | sed -n '/^\.SH SYNOPSIS/,/^\.SH /p')" "$call("
	done
}

# named PAGE REGEX: what stands in backquotes there, and matches.
named() {
	grep -oP "\`\K$2(?=\`)" "$ROOT/Documentation/$1" | sort -u
}

# The module's files are named from kmod/.
source_path() {
	realpath -qe "$ROOT/kmod/$1" || realpath -e "$ROOT/$1"
}

test_the_files_and_types_of_the_architecture_exist() {
	local name

	for name in $(named architecture.md '[\w./-]+(\.[ch]|/)') $(named gang.md 'gang/\w+\.c'); do
		source_path "$name"
	done
	for name in $(named architecture.md '(struct \Krswap_\w+|rswap_\w+\(\))'); do
		grep -rqE "^(struct $name \{|[a-z].*[ *]${name%()}\()" "$ROOT/kmod" || fail "no $name"
	done
}

test_each_step_of_a_page_is_in_its_file() {
	local file functions name steps=0

	while IFS='|' read -r _ _ file functions _; do
		for name in ${functions//[\`(),]/}; do
			grep -qE "^[a-z].*[ *]$name\(" "$(source_path "${file//[\` ]/}")" ||
				fail "$file has no $name()"
		done
		((++steps))
	done < <(grep -P '^\| \d+ \| `' "$ROOT/Documentation/architecture.md")
	assert_ge "$steps" 20 steps
}

ktap_run test_commands test_options test_version test_the_library_exports_its_header \
	test_each_call_has_a_page test_the_files_and_types_of_the_architecture_exist \
	test_each_step_of_a_page_is_in_its_file
