# SPDX-License-Identifier: GPL-2.0

SERVER_TEST_SRCS := $(wildcard selftests/server/test_*.c)
SERVER_TESTS := $(SERVER_TEST_SRCS:%.c=build/san/%)
SERVER_TEST_SHARED := $(filter-out $(SERVER_TEST_SRCS),$(wildcard selftests/server/*.c)) \
	$(addprefix userspace-server/,arena.c bitset.c log.c memory.c session.c share.c store.c)

$(SERVER_TESTS): %: %.o $(call san,$(SERVER_TEST_SHARED)) build/san/lib/librswap.a \
		| build/bin/rswapd build/san/bin/rswapd
	$(CC) $(CFLAGS) $(SANITIZE) $(LDFLAGS) -o $@ $^ -lcmocka $(LIB_LIBS)

TEST_PROGRAMS += $(SERVER_TESTS) build/tsan/bin/rswapd

# The first release's server, where the checkout has its commit.
FIRST_RELEASE := f05a9cf
TEST_PROGRAMS += build/release/done

build/release/done:
	@mkdir -p $(@D)
	@if git cat-file -e $(FIRST_RELEASE) 2>/dev/null; then \
		git archive $(FIRST_RELEASE) | tar -x -C $(@D) && \
		$(MAKE) -C $(@D) WERROR= build/bin/rswapd; \
	fi
	@touch $@
