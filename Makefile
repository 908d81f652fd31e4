# SPDX-License-Identifier: GPL-2.0

ifneq ($(O),)
# O=FOLDER: the same in a tree of links there, so that nothing is written here.
MAKEOVERRIDES := $(filter-out O=% KDIR=%,$(MAKEOVERRIDES))
unexport O
SOURCES := $(wildcard COPYING*) .ci Kbuild Makefile README.md kmod qemu selftests tools userspace-server
.PHONY: elsewhere
$(or $(MAKECMDGOALS),all): elsewhere
	@:
elsewhere:
	@test '$(realpath $(O))' != '$(CURDIR)' || { echo "O= is the source tree itself" >&2; false; }
	@mkdir -p $(O) && find $(O)/ -lname '$(CURDIR)/*' -xtype l -delete
	@cp -rs --remove-destination $(addprefix $(CURDIR)/,$(SOURCES)) $(O)
	@ln -sfn $(CURDIR)/Documentation $(O)/Documentation
	@$(MAKE) --no-print-directory -C $(O) $(if $(KDIR),KDIR=$(abspath $(KDIR))) $(MAKECMDGOALS)
else

# The Debian packages that each target installs.
BUILD_PACKAGES := gcc libc6-dev make perl pkgconf libblkid-dev libelf1 libinih-dev \
	libjemalloc-dev libjson-c-dev libsodium-dev libsystemd-dev liburing-dev libxxhash-dev \
	libzstd-dev zlib1g-dev
GUEST_PACKAGES := $(BUILD_PACKAGES) busybox-static cpio iproute2 kmod mount procps \
	qemu-system-x86 util-linux xz-utils
DEMO_PACKAGES := $(GUEST_PACKAGES) jq
RPM_PACKAGES := $(BUILD_PACKAGES) rpm
DEB_PACKAGES := $(BUILD_PACKAGES) build-essential debhelper dh-dkms
CHECK_PACKAGES := $(BUILD_PACKAGES) bsdutils busybox-static iproute2 jq libcmocka-dev libmpich12 \
	mount procps prometheus python3-minimal systemd time util-linux valgrind xz-utils zstd
TEST_PACKAGES := $(GUEST_PACKAGES) $(CHECK_PACKAGES) dmsetup fio nbd-client nbdkit nftables stress-ng
CLUSTER_PACKAGES := $(DEB_PACKAGES) e2fsprogs git iproute2 jq libmpich-dev lintian mmdebstrap \
	openssh-client qemu-system-x86 qemu-utils rpm rpmlint
DEBUG_PACKAGES := $(TEST_PACKAGES) bc bison flex libelf-dev
ARM64_PACKAGES := $(DEBUG_PACKAGES) gcc-aarch64-linux-gnu qemu-system-arm
FUZZ_PACKAGES := $(BUILD_PACKAGES) clang libclang-rt-dev
BENCH_PACKAGES := $(GUEST_PACKAGES) fio hpcc iperf3 jq libnbd-dev linux-perf nbd-client nbdkit qperf \
	redis-tools time zstd
PAPERS_PACKAGES := $(BUILD_PACKAGES) iverilog jq valgrind zstd
LINT_PACKAGES := $(BUILD_PACKAGES) clang-tidy libcmocka-dev libmpich-dev libnbd-dev mandoc \
	shellcheck sparse xz-utils

KERNELS = $(shell bash -c '. qemu/lib.sh && echo "$${KERNELS[*]}"')
DEFAULT_KERNEL = $(shell bash -c '. qemu/lib.sh && echo "$$DEFAULT_KERNEL"')

CFLAGS ?= -O2 -g
WARNINGS := -Wall -Wextra -Wshadow -Wformat=2 -Wmissing-prototypes -Wstrict-prototypes -Wvla \
	-Wno-unused-parameter $(if $(WERROR),-Werror)
BASE_FLAGS := -std=gnu11 -D_GNU_SOURCE -Ikmod/uapi $(addprefix -Itools/,lib cli gang pager policy sim)
SANITIZE := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer

# Each source compiles twice: into build/obj for use, into build/san for tests.
obj = $(patsubst %.c,build/obj/%.o,$(1))
san = $(patsubst %.c,build/san/%.o,$(1))
COMPILE = $(CC) $(BASE_FLAGS) $(WARNINGS) $(CPPFLAGS) $(CFLAGS) -fPIC -MMD -MP -c -o $@ $<

MAKEFLAGS += --no-print-directory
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
LIB_SRCS := $(wildcard tools/lib/*/*.c)
LIB_LIBS := -lsodium -lxxhash
POLICY_SRCS := $(wildcard tools/policy/*.c)
SIM_SRCS := $(wildcard tools/sim/*.c) $(POLICY_SRCS)
SIM_LIBS := -lz -lzstd -lm

# The module is built for KDIR; else for the running kernel and the guest kernels
# that are unpacked; else for whatever headers are installed.
usable = $(patsubst %/Module.symvers,%,$(wildcard $(addsuffix /Module.symvers,$(1))))
release = $(shell cut -d'"' -f2 $(1)/include/generated/utsrelease.h)
KDIRS := $(call usable,$(or $(KDIR),/lib/modules/$(shell uname -r)/build build/kernels/*/headers))
KDIRS := $(or $(KDIRS),$(if $(KDIR),,$(call usable,/usr/src/linux-headers-*)))
$(foreach dir,$(KDIRS),$(eval KDIR_$(call release,$(dir)) := $(dir)))
KMOD_OUT := build/kmod
MODULES := $(sort $(foreach dir,$(KDIRS),$(KMOD_OUT)/$(call release,$(dir))/rswap.ko))

# $(call kbuild,HEADERS): for the target's folder. kbuild writes beside the sources, so it is given
# a tree of links to them. It makes no BTF, for which it would want pahole and a vmlinux.
kbuild = -C $(1) M=$(abspath $(@D)) W=1 $(if $(WERROR),KCFLAGS=-Werror) \
	CONFIG_DEBUG_INFO_BTF_MODULES= PAHOLE_VERSION='$$(CONFIG_PAHOLE_VERSION)' modules

$(KMOD_OUT)/%/rswap.ko: Kbuild $(shell find kmod -name '*.[ch]' -o -name '*.mk')
	@mkdir -p $(@D)
	@find $(@D) -type l -delete
	@cp -rs $(CURDIR)/Kbuild $(CURDIR)/kmod $(@D)
	$(MAKE) $(call kbuild,$(KDIR_$*))
	@touch $@

include $(filter-out tools/packaging/%,$(wildcard tools/*/build.mk))
include userspace-server/build.mk $(wildcard selftests/*/build.mk)
include tools/packaging/build.mk qemu/build.mk .ci/lint.mk

.PHONY: all programs modules test-programs helpers list-unit-tests guests demo check test test-all \
	test-kselftest test-debug soak fuzz bench papers ci-packages lint clean help

all: $(PROGRAMS) $(MODULES) ## build the tools and the module [KDIR=HEADERS] [O=FOLDER] [WERROR=1]
ifeq ($(MODULES),)
	@echo "rswap.ko was not built: no kernel headers$(if $(KDIR), in $(KDIR));" \
		"install linux-headers-$$(uname -r), or give KDIR=HEADERS" >&2
	@false
endif

programs: $(PROGRAMS)

modules: $(MODULES)

test-programs: $(PROGRAMS) $(TEST_PROGRAMS)

helpers: $(filter-out build/release/% build/san/% build/tsan/%,$(TEST_PROGRAMS))

list-unit-tests:
	@echo $(foreach program,$(TEST_PROGRAMS),$(if $(filter test_%,$(notdir $(program))),$(program)))

demo: ## set up, then sort more data than a guest has RAM, and run two jobs in turns
	@.ci/install $(DEMO_PACKAGES)
	@qemu/prepare $(DEFAULT_KERNEL)
	@$(MAKE) --silent $(BENCH_PROGRAMS)
	@tools/bench/demo/run

check: ## set up, then run the tests that need no guest
	@.ci/install $(CHECK_PACKAGES)
	@selftests/run --brief --host $(ARGS)

test: ## set up, then run the tests, most in one kernel only [ARGS='options of selftests/run']
	@.ci/install $(TEST_PACKAGES)
	@selftests/run --brief $(ARGS)

test-all: ## the same, with every test in each kernel
	@.ci/install $(TEST_PACKAGES)
	@selftests/run $(ARGS)

test-kselftest: ## set up, install the guest suites, and run them under run_kselftest.sh in one guest
	@.ci/install $(TEST_PACKAGES)
	@qemu/prepare $(DEFAULT_KERNEL)
	@$(MAKE) --silent --jobs $$(nproc) -C selftests install O=$(CURDIR)/build/kselftest \
		KDIR=$(CURDIR)/build/kernels/$(DEFAULT_KERNEL)/headers
	@qemu/run --memory 2560M --timeout 2h -- selftests/lib/kselftest build/kselftest/build/kselftest_install

test-debug: ## set up, build a kernel with KASAN and lockdep, and run the guest suites on it [ARGS]
	@.ci/install $(DEBUG_PACKAGES)
	@qemu/build-kernel debug
	@selftests/run --kernel debug $(or $(ARGS),block gang pool debug)

soak: ## set up, then run random faults against a job [SEED=N] [FAULTS=200] [ARGS='options of qemu/run']
	@.ci/install $(TEST_PACKAGES)
	@$(MAKE) --silent --jobs $$(nproc) test-programs
	@RSWAP_SEED=$(SEED) RSWAP_FAULTS=$(FAULTS) qemu/run --memory 384M --timeout 12h $(ARGS) -- \
		selftests/soak.sh

fuzz: ## set up, then fuzz the parsers [FUZZ_SECONDS=600]
	@.ci/install $(FUZZ_PACKAGES)
	@$(MAKE) --silent --jobs --keep-going $(FUZZERS:build/fuzz/%=fuzz-%)

bench: ## set up, then measure rswap beside its peers [ARGS='options of tools/bench/run']
	@.ci/install $(BENCH_PACKAGES)
	@qemu/prepare $(DEFAULT_KERNEL)
	@$(MAKE) --silent $(PROGRAMS) $(BENCH_PROGRAMS) $(SIM_BENCH_PROGRAMS) build/bench/load \
		build/helpers/without
	@tools/bench/run $(ARGS)

papers: ## set up, then repeat the published experiments in the simulator [ARGS=PART...]
	@.ci/install $(PAPERS_PACKAGES)
	@$(MAKE) --silent --jobs $$(nproc) build/bin/rswap $(WORKLOADS) $(SIM_BENCH_PROGRAMS)
	@tools/bench/papers $(ARGS)

guests: ## set up all that qemu/run needs
	@.ci/install $(GUEST_PACKAGES)
	@qemu/prepare

ci-packages:
	@.ci/install $(sort $(TEST_PACKAGES) $(LINT_PACKAGES))

lint: ## set up, then run the linters
	@.ci/install $(LINT_PACKAGES)
	@$(MAKE) --jobs $$(nproc) --keep-going --output-sync $(LINTERS)
	@echo "Clean: $(LINTERS:lint-%=%)"

clean: ## remove what was built, and keep what was downloaded
	rm -rf $(filter-out build/debian build/kernels build/linux,$(wildcard build/*))

help: ## list these targets
	@sed -n 's/^\([a-z-]*\):.* ## /make \1\t/p' Makefile tools/*/build.mk selftests/*/build.mk | \
		expand -t 20
	@echo '"Set up" installs the Debian packages that are missing, with sudo if needed.'

-include $(shell find build/obj build/san build/tsan -name '*.d' 2>/dev/null)
endif
