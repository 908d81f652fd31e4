# SPDX-License-Identifier: GPL-2.0

.PHONY: test-kernels test-rhel9 test-arm64

test-kernels: ## set up, compile the module for each series that Debian has, and run the oldest
	@.ci/install $(TEST_PACKAGES)
	@selftests/systems/kernels.sh
	@selftests/run --kernel 5.10 block/io block/faults block/prefetch
	@qemu/run --kernel 5.10 -- bash -ec 'selftests/systems/oldest.sh; \
		selftests/kernels/smoke.sh a_sweep_is_prefetched a_job_outlives_a_server the_server'

test-rhel9: ## set up, then compile user space against RHEL 9's C library and headers
	@.ci/install $(BUILD_PACKAGES)
	@selftests/systems/rhel9.sh

test-arm64: ## set up, then run the smoke tests in arm64 guests with pages of 4, 16 and 64 KiB
	@.ci/install $(ARM64_PACKAGES)
	@qemu/build-kernel arm64-64k
	@RSWAP_GANG=required selftests/run $(addprefix --kernel arm64-,4k 16k 64k) kernels/smoke
