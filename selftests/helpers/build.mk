# SPDX-License-Identifier: GPL-2.0

HELPERS := $(patsubst selftests/%.c,build/%,$(wildcard selftests/helpers/*.c))
TEST_PROGRAMS += $(HELPERS)

$(HELPERS): build/%: $(call obj,selftests/%.c) build/lib/librswap.a
	@mkdir -p $(@D)
	$(CC) $(LDFLAGS) -o $@ $(filter %.o,$^) $(filter %.a %.so,$^) $(LIB_LIBS) -pthread

build/helpers/pager-user: build/lib/librswap-pager.so
build/helpers/pager-user: private LDFLAGS += -Wl,-rpath,'$$ORIGIN/../lib'
build/helpers/paged build/helpers/pager-user build/helpers/walk: $(call obj,tools/bench/workloads/workload.c)
build/helpers/memory-model: $(call obj,tools/bench/workloads/workload.c)

# Built as a user would: with the ioctl header, and nothing else of ours.
TEST_PROGRAMS += build/helpers/example-scheduler

build/helpers/example-scheduler: Documentation/example-scheduler.c kmod/uapi/rswap_ioctl.h
	@mkdir -p $(@D)
	$(CC) $(WARNINGS) $(CFLAGS) $(LDFLAGS) -Ikmod/uapi -o $@ $<
