# SPDX-License-Identifier: GPL-2.0

CLI_SRCS := $(wildcard tools/cli/*.c tools/cli/*/*.c tools/gang/*.c) $(SIM_SRCS) tools/pager/settings.c
CLI_LIBS = $(LIB_LIBS) $(SIM_LIBS) -linih -ljson-c

PROGRAMS += build/bin/rswap
TEST_PROGRAMS += build/san/bin/rswap

build/bin/rswap: $(call obj,$(CLI_SRCS)) build/lib/librswap.a
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(CLI_LIBS)

build/san/bin/rswap: $(call san,$(CLI_SRCS)) build/san/lib/librswap.a
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(SANITIZE) $(LDFLAGS) -o $@ $^ $(CLI_LIBS)
