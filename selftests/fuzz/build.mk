# SPDX-License-Identifier: GPL-2.0

FUZZERS := $(patsubst selftests/%.c,build/%,$(wildcard selftests/fuzz/*.c))
FUZZ_SECONDS := 600
FUZZ_FLAGS := -O1 -g -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all

# What the module's sources include, and kernel.h stands in for.
FUZZ_HEADERS := $(addprefix build/fuzz/include/,$(addsuffix .h,compat crypto/algapi crypto/hash \
	linux/atomic linux/bio linux/bitops linux/hash linux/highmem linux/net linux/random \
	linux/sched/mm linux/string linux/workqueue net/sock net/tcp))

$(FUZZ_HEADERS):
	@mkdir -p $(@D) && touch $@

build/fuzz/module_% build/lint/selftests/fuzz/module_%.o: CPPFLAGS += -Ibuild/fuzz/include -Ikmod
$(patsubst %.c,build/lint/%.o,$(wildcard selftests/fuzz/*.c)): $(FUZZ_HEADERS)

PREDICT_OBJS := $(foreach dir,lint san,build/$(dir)/selftests/unit/test_predict.o)
$(PREDICT_OBJS): CPPFLAGS += -Ibuild/fuzz/include
$(PREDICT_OBJS): $(FUZZ_HEADERS)

build/fuzz/server: $(filter-out %/main.c,$(SERVER_SRCS)) $(LIB_SRCS)
build/fuzz/trace: $(SIM_SRCS) $(LIB_SRCS)
$(FUZZERS): build/%: selftests/%.c $(FUZZ_HEADERS) \
		$(wildcard selftests/fuzz/*.h kmod/*/*.h kmod/*/*/*.h userspace-server/*.h) \
		kmod/target/tcp/dial.c kmod/target/tcp/receive.c
	clang $(BASE_FLAGS) $(CPPFLAGS) $(FUZZ_FLAGS) -o $@ $(filter-out kmod/%,$(filter %.c,$^)) \
		-linih -luring $(LIB_LIBS) $(SIM_LIBS)

# The corpus is kept, and a finding is left beside the program.
fuzz-%: build/fuzz/%
	@mkdir -p $<.corpus
	@$< -max_total_time=$(FUZZ_SECONDS) -max_len=512 -timeout=20 -close_fd_mask=2 \
		-artifact_prefix=$<. $<.corpus 2>$<.log || { tail -n 40 $<.log; false; }
	@echo "$*: no finding; $$(tail -n 1 $<.log)"
