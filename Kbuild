# SPDX-License-Identifier: GPL-2.0

obj-m := rswap.o

rswap-gang := background.o fault.o fetch.o in.o job.o memcg.o memory.o out.o reclaim.o record.o \
	scan.o status.o switch.o task.o totals.o

# kbuild also reads this file to clean and to link, and has no compiler's flags then.
probed := $(obj)/probed/$(KERNELRELEASE)
ifneq ($(filter %/Makefile.build,$(MAKEFILE_LIST)),)
include $(src)/kmod/probes.mk $(probed)/probed.mk
endif
clean-files := probed

rswap-y := kmod/main.o kmod/control.o
rswap-y += $(addprefix kmod/block/, bounce.o crypt.o device.o dial.o free.o headroom.o \
	health.o io.o keeper.o lane.o link.o pages.o plan.o predict.o prefetch.o read.o \
	receive.o reclaimer.o recover.o repair.o send.o servers.o slab.o slow.o socket.o \
	spill.o stall.o stats.o submit.o surplus.o sysfs.o write.o)
rswap-$(rswap-HAVE_SWAP_SLOT_BATCHES) += kmod/block/slots.o
rswap-$(rswap-HAVE_SKB_DEFER_NODE) += kmod/block/zerocopy.o
rswap-y += $(addprefix kmod/gang/, $(if $(rswap-gang-lacks),absent.o,$(rswap-gang)))

ccflags-y := -I$(src)/kmod -I$(src)/kmod/uapi -I$(probed)
# The kernel's own dialect since 5.18.
ccflags-y += -std=gnu11 -Wno-declaration-after-statement
