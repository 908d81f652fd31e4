# SPDX-License-Identifier: GPL-2.0

TEST_PROGRAMS += build/san/selftests/cli/reserve

build/san/selftests/cli/reserve: %: %.o build/san/lib/librswap.a
	$(CC) $(CFLAGS) $(SANITIZE) $(LDFLAGS) -o $@ $^ $(LIB_LIBS)
