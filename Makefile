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

include $(wildcard tools/*/build.mk userspace-server/build.mk selftests/*/build.mk)

.PHONY: all
all: $(PROGRAMS)

-include $(shell find build/obj build/san -name '*.d' 2>/dev/null)
