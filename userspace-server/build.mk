# SPDX-License-Identifier: GPL-2.0

SERVER_SRCS := $(wildcard userspace-server/*.c)
# Binding a symbol late would save registers, and page data in them, on the stack.
SERVER_LIBS = -Wl,-z,now -linih -lsystemd -luring $(LIB_LIBS)

build/bin/rswapd: $(call obj,$(SERVER_SRCS)) build/lib/librswap.a
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(SERVER_LIBS)

build/san/bin/rswapd: $(call san,$(SERVER_SRCS)) build/san/lib/librswap.a
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(SANITIZE) $(LDFLAGS) -o $@ $^ $(SERVER_LIBS)

build/tsan/bin/rswapd: $(patsubst %.c,build/tsan/%.o,$(SERVER_SRCS)) build/lib/librswap.a
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) -fsanitize=thread $(LDFLAGS) -o $@ $^ $(SERVER_LIBS)

build/tsan/%.o: %.c
	@mkdir -p $(@D)
	$(COMPILE) -fsanitize=thread

PROGRAMS += build/bin/rswapd
