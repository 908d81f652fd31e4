# SPDX-License-Identifier: GPL-2.0

obj-m := rswap.o

rswap-y := kmod/main.o kmod/control.o
rswap-y += $(addprefix kmod/block/, device.o dial.o free.o lane.o link.o \
	pages.o receive.o recover.o send.o socket.o stats.o submit.o sysfs.o)
rswap-y += $(addprefix kmod/gang/, background.o fetch.o in.o job.o memory.o out.o \
	record.o scan.o status.o switch.o task.o)

ccflags-y := -I$(src)/kmod -I$(src)/kmod/uapi
