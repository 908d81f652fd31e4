# SPDX-License-Identifier: GPL-2.0

build/qemu/agent: $(call obj,qemu/guest/agent.c)
	@mkdir -p $(@D)
	$(CC) $(LDFLAGS) -o $@ $^

build/qemu/%/stale-int3.ko: build/kernels/%/release $(wildcard qemu/module/*)
	@mkdir -p $(@D)
	@ln -sf -t $(@D) $(abspath $(wildcard qemu/module/*))
	$(MAKE) $(call kbuild,$(<D)/headers)
	@touch $@

INITRAMFS_SOURCES := build/kernels/%/release qemu/make-initramfs qemu/guest/init

build/qemu/%.cpio: $(INITRAMFS_SOURCES) build/qemu/%/stale-int3.ko | index-%
	qemu/make-initramfs $(<D) $@ $(filter %.ko,$^)

build/qemu/arm64-%.cpio: $(subst %,arm64-%,$(INITRAMFS_SOURCES)) | index-arm64-%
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
