# SPDX-License-Identifier: GPL-2.0
#
# The guest suites under the kernel's own runner, for a machine that may crash.
#
#   make -C selftests install [INSTALL_PATH=FOLDER]   with all that they need, and run_kselftest.sh
#   make -C selftests run_tests                       installs, and runs that
#
#   O=FOLDER       builds there, and writes nothing into the source
#   KDIR=HEADERS   of the kernel that is to be tested; by default the running one
#   LINUX=SOURCE   where the runner is from; by default Debian's source is fetched

TOP := $(abspath ..)
# As with the kernel, from where make was started.
from_caller = $(abspath $(if $(filter /%,$(1)),,$(PWD)/)$(1))
BUILD := $(if $(O),$(call from_caller,$(O)),$(TOP))/build
DESTINATION := $(if $(INSTALL_PATH),$(call from_caller,$(INSTALL_PATH)),$(BUILD)/kselftest_install)
RUNNER := $(if $(LINUX),$(call from_caller,$(LINUX)),$(BUILD)/linux)/tools/testing/selftests
OPTIONS := $(if $(O),O=$(BUILD:/build=)) $(if $(KDIR),KDIR=$(call from_caller,$(KDIR)))

COLLECTIONS := block gang kernels pool
SUITES := $(sort $(wildcard $(COLLECTIONS:=/*.sh)))
# The suites find these where the source tree has them.
SOURCES := README.md Documentation/example-scheduler.c tools/packaging/systemd \
	$(addprefix tools/bench/lib/,daemon memjobs.sh shape.sh) \
	$(addprefix selftests/,abi lib $(COLLECTIONS))

.PHONY: all install run_tests clean

all:
	@$(MAKE) -C $(TOP) $(OPTIONS) all helpers

$(RUNNER)/run_kselftest.sh:
	$(if $(LINUX),$(error $(LINUX) is not a Linux source tree))
	@$(TOP)/.ci/fetch-kernel-scripts $(BUILD)/linux

install: all $(RUNNER)/run_kselftest.sh
	@rm -rf $(DESTINATION)/rswap && mkdir -p $(DESTINATION)/rswap/build
	@cp -R $(RUNNER)/kselftest $(RUNNER)/run_kselftest.sh $(DESTINATION)
	@cd $(TOP) && cp -RL --parents $(SOURCES) $(DESTINATION)/rswap
	@cd $(BUILD) && cp -R --parents bin lib bench helpers kmod/*/rswap.ko $(DESTINATION)/rswap/build
	@$(foreach name,$(COLLECTIONS),cp config settings $(DESTINATION)/rswap/selftests/$(name) &&) true
	@printf 'rswap/selftests/%s\n' $(subst /,:,$(SUITES)) >$(DESTINATION)/kselftest-list.txt
	@echo "Installed; as root, run $(DESTINATION)/run_kselftest.sh"

run_tests: install
	$(DESTINATION)/run_kselftest.sh

clean:
	rm -rf $(BUILD)/kselftest_install
