# SPDX-License-Identifier: GPL-2.0

obj-m := rswap.o

rswap-y := kmod/main.o kmod/control.o
rswap-y += $(addprefix kmod/block/, bounce.o crypt.o device.o dial.o free.o headroom.o \
	health.o io.o keeper.o lane.o link.o pages.o plan.o predict.o prefetch.o read.o \
	receive.o reclaimer.o recover.o repair.o send.o servers.o slab.o slots.o slow.o socket.o \
	spill.o stall.o stats.o submit.o surplus.o sysfs.o write.o)
rswap-y += $(addprefix kmod/gang/, background.o fault.o fetch.o in.o job.o memcg.o \
	memory.o out.o reclaim.o record.o scan.o status.o switch.o task.o totals.o)

ccflags-y := -I$(src)/kmod -I$(src)/kmod/uapi
