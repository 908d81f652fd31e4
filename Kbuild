# SPDX-License-Identifier: GPL-2.0

obj-m := rswap.o

rswap-gang := background.o crew.o fault.o fetch.o huge.o in.o job.o jobs.o memcg.o memory.o order.o \
	out.o processes.o reclaim.o record.o room.o scan.o status.o switch.o tally.o task.o totals.o \
	trace.o

# kbuild also reads this file to clean and to link, and has no compiler's flags then.
probed := $(obj)/probed/$(KERNELRELEASE)
ifneq ($(filter %/Makefile.build,$(MAKEFILE_LIST)),)
include $(src)/kmod/probes.mk $(probed)/probed.mk
endif
clean-files := probed

rswap-y := kmod/main.o kmod/control.o
rswap-y += $(addprefix kmod/block/, device.o sysfs.o)
rswap-y += $(addprefix kmod/pool/, health.o keeper.o members.o plan.o pool.o repair.o server.o \
	surplus.o)
rswap-y += $(addprefix kmod/io/, ahead.o copy.o free.o gather.o io.o predict.o prefetch.o queue.o \
	read.o source.o submit.o trail.o write.o)
rswap-y += $(addprefix kmod/map/, map.o)
rswap-y += $(addprefix kmod/target/, spill.o target.o)
rswap-y += $(addprefix kmod/target/tcp/, dial.o groups.o lane.o link.o receive.o recover.o send.o \
	slow.o socket.o sysfs.o tcp.o watchdog.o)
rswap-$(rswap-HAVE_SKB_DEFER_NODE) += kmod/target/tcp/zerocopy.o
rswap-y += $(addprefix kmod/codec/, codec.o crypt.o sum.o)
rswap-y += $(addprefix kmod/mm/, headroom.o hold.o reclaimer.o stall.o)
rswap-$(rswap-HAVE_SWAP_SLOT_BATCHES) += kmod/mm/slots.o
rswap-y += $(addprefix kmod/base/, base.o bounce.o pages.o stats.o trace.o)
rswap-y += $(addprefix kmod/gang/, $(if $(rswap-gang-lacks),absent.o,$(rswap-gang)))

ccflags-y := -I$(src)/kmod -I$(src)/kmod/uapi -I$(probed)
# The kernel's own dialect since 5.18.
ccflags-y += -std=gnu11 -Wno-declaration-after-statement
