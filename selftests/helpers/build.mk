# SPDX-License-Identifier: GPL-2.0

HELPERS := $(patsubst selftests/%.c,build/%,$(wildcard selftests/helpers/*.c))
TEST_PROGRAMS += $(HELPERS)

$(HELPERS): build/%: $(call obj,selftests/%.c) build/lib/librswap.a
	@mkdir -p $(@D)
	$(CC) $(LDFLAGS) -o $@ $^ $(LIB_LIBS) -pthread
