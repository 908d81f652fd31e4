# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Random memory calls must give the same bytes with the pager as without.
# RSWAP_SEED is the first seed, and RSWAP_SEEDS how many are tried.

# compare_with_model SEEDS STEPS COMMAND...: the command is "rswap run" with its server.
# The seed also chooses the number of threads, the page size and the policy.
compare_with_model() {
	local policies=(history clock fifo nru-swaps log random aging) kib=(64 4 16)
	local first=${RSWAP_SEED:-1} seed size want got
	local -a model

	for ((seed = first; seed < first + ${RSWAP_SEEDS:-$1}; seed++)); do
		echo "RSWAP_SEED=$seed"
		model=(memory-model "$seed" $((seed % 4 + 1)) "$2")
		size=${kib[seed % 3]}
		want=$("${model[@]}")
		got=$(timeout -s KILL 5m "${@:3}" --local "$((size < 32 ? 1 : 2))M" --page-size "${size}K" \
			--policy "${policies[seed % 7]}" --tick 10ms --stats -- "${model[@]}" \
			2>"$TMP/stats") || fail "status $?: $(<"$TMP/stats")"
		assert_eq "$got" "$want" digests
		assert_ge "$(sed -n 's/^  swap-ins  *\([0-9]*\).*/\1/p' "$TMP/stats")" 10 swap-ins
	done
}
