# SPDX-License-Identifier: GPL-2.0

WORKLOADS := $(addprefix build/bench/,cg cluster grind intsort memjob stencil sweep)
BENCH_PROGRAMS := $(WORKLOADS) build/bench/report
TEST_PROGRAMS += $(BENCH_PROGRAMS)

$(WORKLOADS): build/bench/%: $(call obj,$(addprefix tools/bench/workloads/,%.c workload.c)) \
		build/lib/librswap.a
	@mkdir -p $(@D)
	$(CC) $(LDFLAGS) -o $@ $^ -lm

build/bench/report: $(call obj,$(addprefix tools/bench/report/,ratios.c report.c results.c)) \
		build/lib/librswap.a
	@mkdir -p $(@D)
	$(CC) $(LDFLAGS) -o $@ $^ -lm

# It needs libnbd, so only "make bench" builds it.
build/bench/load: $(call obj,$(wildcard tools/bench/load/*.c) tools/bench/workloads/workload.c) \
		build/lib/librswap.a
	@mkdir -p $(@D)
	$(CC) $(LDFLAGS) -o $@ $^ $(LIB_LIBS) -lnbd

SIM_BENCH_PROGRAMS := build/bench/plot build/bench/sim-speed
build/bench/plot: $(call obj,tools/bench/report/plot.c)
build/bench/sim-speed: $(call obj,tools/bench/workloads/sim-speed.c)
$(SIM_BENCH_PROGRAMS): $(call obj,$(SIM_SRCS)) build/lib/librswap.a
	@mkdir -p $(@D)
	$(CC) $(LDFLAGS) -o $@ $(filter %.o,$^) $(filter %.a,$^) $(SIM_LIBS)
