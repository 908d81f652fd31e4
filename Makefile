# SPDX-License-Identifier: GPL-2.0

CFLAGS ?= -O2 -g
WARNINGS := -Wall -Wextra -Wshadow -Wformat=2 -Wmissing-prototypes -Wstrict-prototypes -Wvla \
	-Wno-unused-parameter $(if $(WERROR),-Werror)
BASE_FLAGS := -std=gnu11 -D_GNU_SOURCE -Ikmod/uapi -Itools/lib
SANITIZE := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer

# Each source compiles twice: into build/obj for use, into build/san for tests.
obj = $(patsubst %.c,build/obj/%.o,$(1))
san = $(patsubst %.c,build/san/%.o,$(1))
COMPILE = $(CC) $(BASE_FLAGS) $(WARNINGS) $(CPPFLAGS) $(CFLAGS) -fPIC -MMD -MP -c -o $@ $<

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.SECONDARY:

build/obj/%.o: %.c
	@mkdir -p $(@D)
	$(COMPILE)

build/san/%.o: %.c
	@mkdir -p $(@D)
	$(COMPILE) $(SANITIZE)

# Each part adds to PROGRAMS (what users get) and TEST_PROGRAMS.
PROGRAMS :=
TEST_PROGRAMS :=
LIB_SRCS := $(wildcard tools/lib/*.c)
LIB_LIBS := -lsodium -lxxhash

# The module is built for KDIR; else for the running kernel and the guest kernels
# that are unpacked; else for whatever headers are installed.
usable = $(patsubst %/Module.symvers,%,$(wildcard $(addsuffix /Module.symvers,$(1))))
release = $(shell cut -d'"' -f2 $(1)/include/generated/utsrelease.h)
KDIRS := $(call usable,$(or $(KDIR),/lib/modules/$(shell uname -r)/build build/kernels/*/headers))
KDIRS := $(or $(KDIRS),$(if $(KDIR),,$(call usable,/usr/src/linux-headers-*)))
$(foreach dir,$(KDIRS),$(eval KDIR_$(call release,$(dir)) := $(dir)))
MODULES := $(sort $(foreach dir,$(KDIRS),build/kmod/$(call release,$(dir))/rswap.ko))

# kbuild writes beside the sources, so it is given a tree of links to them.
build/kmod/%/rswap.ko: Kbuild $(shell find kmod -name '*.[ch]')
	@mkdir -p $(@D)
	@find $(@D) -type l -delete
	@cp -rs $(CURDIR)/Kbuild $(CURDIR)/kmod $(@D)
	$(MAKE) -C $(KDIR_$*) M=$(abspath $(@D)) W=1 $(if $(WERROR),KCFLAGS=-Werror) modules
	@touch $@

include $(wildcard tools/*/build.mk userspace-server/build.mk selftests/*/build.mk) qemu/build.mk

.PHONY: all
all: $(PROGRAMS) $(MODULES)
ifeq ($(MODULES),)
	@echo "rswap.ko was not built: no kernel headers$(if $(KDIR), in $(KDIR));" \
		"install linux-headers-$$(uname -r), or give KDIR=HEADERS" >&2
	@false
endif

-include $(shell find build/obj build/san -name '*.d' 2>/dev/null)
