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
