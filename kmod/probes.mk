# SPDX-License-Identifier: GPL-2.0
#
# Finds out what this kernel offers, before anything is built. Make reads Kbuild anew once the
# answers are there. They stay in $(probed), each beside the compiler's output:
#
#   have.h     HAVE_NAME for each PROBE_NAME of probes.c that compiles
#   lacks.h    what gang/ needs and does not find
#   probed.mk  both, for Kbuild
#
# gang/ leans on much of the memory manager, so the question for it is whether it compiles and
# finds its symbols exported. RSWAP_GANG=required makes a no an error.

probed-symbols := $(wildcard $(objtree)/Module.symvers)
probed-kernel := $(objtree)/include/generated/autoconf.h $(probed-symbols) $(src)/kmod/probes.mk
probed-names := $(shell sed -n 's/^.ifdef PROBE_\([A-Z_]*\).*/\1/p' $(src)/kmod/probes.c)
probed-gang := $(if $(filter required,$(RSWAP_GANG)),,$(rswap-gang:%.o=$(probed)/%.lacks))

probe-cc = LC_ALL=C $(CC) $(filter-out -Wp$(comma)-M%,$(c_flags)) -DMODULE -g0 \
	$(addprefix -Werror=,implicit-function-declaration incompatible-pointer-types int-conversion)
# A compiler that was killed has not said no.
probe-refused = { grep -q ':[0-9]*: .*error' $@.log || { cat $@.log >&2; rm $@; exit 1; }; }

$(probed)/%.have: $(src)/kmod/probes.c $(probed-kernel)
	$(Q)mkdir -p $(@D)
	$(Q)if $(probe-cc) -Wno-error -fsyntax-only -DPROBE_$* $< 2>$@.log; then echo $*; \
		else $(probe-refused); fi >$@

$(probed)/have.h: $(probed-names:%=$(probed)/%.have)
	$(Q)test -s $(probed)/COMPILER.have || { cat $(probed)/COMPILER.have.log >&2; false; }
	$(Q)sed 's/^/#define HAVE_/' $^ >$@

probe-unexported = $(NM) -u $@.o | awk -F '\t' \
	'FILENAME != "-" { if ($$5 == "") exported[$$2]; known = 1; next } \
	{ sub(/.* /, "") } known && !($$0 in exported)' $(probed-symbols) -
probe-undeclared = sed -n "s/; did you mean.*//; s/.* error: .*'\([A-Za-z_0-9]*\)'.*/\1/p" $@.log | \
	grep -v ^rswap_ || echo 'what $*.c needs'

$(probed)/%.lacks: $(src)/kmod/gang/%.c $(wildcard $(src)/kmod/*.h $(src)/kmod/gang/*.h) \
		$(probed)/have.h
	$(Q)if $(probe-cc) -c -o $@.o $< 2>$@.log; then $(probe-unexported); \
		else $(probe-refused) && $(probe-undeclared); fi >$@
	$(Q)sed -i '/rswap_/d; /^__this_module$$/d; /^_GLOBAL_OFFSET_TABLE_$$/d' $@

$(probed)/probed.mk: $(probed)/have.h $(probed-gang)
	$(Q)lacks=$$(LC_ALL=C sort -u /dev/null $(probed-gang) | \
		awk 'NR <= 4 { printf "%s%s", (NR > 1 ? ", " : ""), $$0 } \
			END { if (NR > 4) printf " and %d more", NR - 4 }'); \
	test -z "$$lacks" || echo "rswap: Linux $(KERNELRELEASE) lacks $$lacks." \
		"The module will swap, but has no gang paging. See $(probed)/*.lacks.log" >&2; \
	echo "#define RSWAP_GANG_LACKS \"$$lacks\"" >$(probed)/lacks.h; \
	{ sed 's/.define \(.*\)/rswap-\1 := y/' $<; echo "rswap-gang-lacks := $$lacks"; } >$@
