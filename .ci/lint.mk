# SPDX-License-Identifier: GPL-2.0
#
# The linters. Each is a target of its own; "make lint" installs and runs them all.

LINTERS := $(addprefix lint-,spdx shell man style warnings tidy module kdoc)
.PHONY: $(LINTERS)

FILES := $(patsubst ./%,%,$(shell find . \( -path ./build -o -path ./.git \) -prune -o -type f -print))
KERNEL_C := $(filter kmod/%.c kmod/%.h qemu/module/%.c,$(FILES))
USER_C := $(filter-out $(KERNEL_C),$(filter %.c %.h,$(FILES)))
SCRIPTS = $(sort $(filter %.sh,$(FILES)) $(shell grep -lsE '^#!/.*sh$$' $(filter-out %.md,$(FILES))))
MAN_PAGES := $(filter $(addprefix Documentation/%.,1 2 3 4 5 7 8),$(FILES))
UNTAGGED := COPYING% .gitignore %.md %.svg %.png %.key

lint-spdx:
	@! for file in $(filter-out $(UNTAGGED),$(FILES)); do \
		head -n 2 $$file | grep -q 'SPDX-License-Identifier: .' || echo "$$file: no SPDX tag"; \
	done | grep .

lint-shell:
	@shellcheck $(SCRIPTS)

# A page that only includes another resolves once both are installed.
lint-man:
	@grep -L '^\.so ' $(MAN_PAGES) </dev/null | xargs -r mandoc -T lint -W warning

# User space has no u32, __packed, fallthrough, BIT(), strscpy() or kstrto*(). It
# meets ENOSYS as a caller of system calls, and names like PRIu64 in its libraries.
IGNORE := PREFER_KERNEL_TYPES PREFER_DEFINED_ATTRIBUTE_MACRO PREFER_FALLTHROUGH BIT_MACRO \
	STRCPY STRNCPY SSCANF_TO_KSTRTO ENOSYS CAMELCASE
build/lint/kmod/%: IGNORE :=
# User space includes these too.
build/lint/kmod/uapi/%: IGNORE := BIT_MACRO
# It has macros in place of the kernel's own functions.
build/lint/kmod/compat.h.style: IGNORE := MACRO_ARG_REUSE
# Iterators, and a macro that takes a member's name.
$(patsubst %,build/lint/kmod/%.style,map/map.h target/tcp/link.h): IGNORE := MACRO_ARG_REUSE
build/lint/kmod/base/stats.h.style: IGNORE := MACRO_ARG_PRECEDENCE
# The layout that TRACE_EVENT() has throughout the kernel.
build/lint/kmod/%/trace.h.style: IGNORE := OPEN_ENDED_LINE PARENTHESIS_ALIGNMENT
# These stand in for the kernel's macros and types, most often with nothing.
build/lint/selftests/fuzz/%: IGNORE += MACRO_ARG_UNUSED MACRO_ARG_REUSE NEW_TYPEDEFS AVOID_EXTERNS

CHECKPATCH := build/linux/scripts/checkpatch.pl

$(CHECKPATCH):
	@.ci/fetch-kernel-scripts build/linux

# It runs under build/ because it leaves a cache in the current folder.
lint-style: $(patsubst %,build/lint/%.style,$(KERNEL_C) $(USER_C))
build/lint/%.style: % .ci/lint.mk | $(CHECKPATCH)
	@mkdir -p $(@D)
	@cd $(@D) && $(abspath $(CHECKPATCH)) --no-tree --strict --terse --show-types --no-summary \
		$(IGNORE:%=--ignore %) --file $(abspath $<)
	@touch $@

lint-warnings: $(patsubst %.c,build/lint/%.o,$(filter %.c,$(USER_C)))
build/lint/%.o: %.c $(filter %.h,$(FILES)) Makefile
	@mkdir -p $(@D)
	@$(COMPILE) -Werror

lint-tidy: $(patsubst %,build/lint/%.tidy,$(filter-out selftests/%,$(filter %.c,$(USER_C))))
build/lint/%.tidy: % $(filter %.h,$(FILES)) .clang-tidy
	@clang-tidy --quiet $< -- $(BASE_FLAGS) $(CPPFLAGS) -fno-caret-diagnostics
	@mkdir -p $(@D) && touch $@

# The newest kernel wants a newer sparse than Debian has.
lint-module: $(KERNELS:%=lint-module-%)
lint-module-%:
	@qemu/fetch-kernel $*
	@$(MAKE) --silent modules KDIR=build/kernels/$*/headers KMOD_OUT=build/lint/kbuild \
		WERROR=1 RSWAP_GANG=required C=$(if $(filter newest,$*),0,2) CF=-Wsparse-error
	@.ci/check-layers build/lint/kbuild/$$(cat build/kernels/$*/release)

# kbuild reads the kernel-doc of no header.
lint-kdoc: lint-module-$(DEFAULT_KERNEL)
	@build/kernels/$(DEFAULT_KERNEL)/headers/scripts/kernel-doc -none -Werror $(filter %.h,$(KERNEL_C))
