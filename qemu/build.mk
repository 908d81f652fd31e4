# SPDX-License-Identifier: GPL-2.0

build/qemu/agent: $(call obj,qemu/guest/agent.c)
	@mkdir -p $(@D)
	$(CC) $(LDFLAGS) -o $@ $^

build/qemu/%.cpio: build/kernels/%/release qemu/make-initramfs qemu/guest/init | index-%
	@mkdir -p $(@D)
	qemu/make-initramfs $(<D) $@

index-%: $(MODULES)
	@qemu/index-modules build/kernels/$*

# All that a guest of build/kernels/% needs; KDIR must name its headers.
guest-%: all build/qemu/agent build/qemu/%.cpio index-%
	@:

build/aarch64/root:
	@qemu/fetch-root arm64 $@ $(filter lib%-dev zlib%-dev,$(BUILD_PACKAGES))

# The tests' programs work in units that are whole pages for each arm64 kernel.
.PHONY: arm64-programs
arm64-programs: | build/aarch64/root
	@$(MAKE) O=build/aarch64 programs helpers build/qemu/agent AR=aarch64-linux-gnu-ar \
		CC='aarch64-linux-gnu-gcc --sysroot=$(abspath $|)' CPPFLAGS=-DWORKLOAD_PAGE=65536UL
