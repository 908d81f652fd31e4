# SPDX-License-Identifier: GPL-2.0

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
UNITDIR ?= $(PREFIX)/lib/systemd/system
DATADIR ?= $(PREFIX)/share
VERSION := $(shell cut -sd'"' -f2 kmod/uapi/rswap_version.h)

PACKAGING := tools/packaging
HEADERS := tools/lib/librswap.h tools/pager/librswap-pager.h $(wildcard kmod/uapi/*.h)
SHARED_LIBS := librswap librswap-pager
UNITS := $(notdir $(wildcard $(PACKAGING)/systemd/*))
MAN_FILES := $(notdir $(wildcard Documentation/man/*))
MANUAL := $(filter-out Documentation/man,$(wildcard Documentation/*))
DOCDIR = $(DATADIR)/doc/rswap
COMPLETIONS = $(DATADIR)/bash-completion/completions
DKMS_TREE = $(DESTDIR)/usr/src/rswap-$(VERSION)
man_path = $(DATADIR)/man/man$(subst .,,$(suffix $(1)))/$(1)

# Not those of the guest kernels.
OWN_MODULES := $(if $(KDIR),$(MODULES),$(foreach module,$(MODULES), \
	$(if $(wildcard /lib/modules/$(notdir $(patsubst %/,%,$(dir $(module))))),$(module))))
MAY_INSTALL_MODULES := $(or $(DESTDIR),$(filter 0,$(shell id -u)))

# fill FROM,TO
fill = sed -e 's|@PREFIX@|$(PREFIX)|; s|@BINDIR@|$(BINDIR)|; s|@LIBDIR@|$(LIBDIR)|' \
	-e 's|@VERSION@|$(VERSION)|' $(1) | install -D -m 644 /dev/stdin "$(2)"

# What only a real install, as root, has to tell the system. rswap-protect.service says why
# a reload is not enough.
REFRESH = if [ -z "$(DESTDIR)" ] && [ "$$(id -u)" = 0 ]; then \
		ldconfig; \
		[ ! -d /run/systemd/system ] || systemctl daemon-reexec; \
	fi

.PHONY: install install-tools install-modules install-dkms uninstall deb rpm

install: install-tools install-modules ## install all, and start nothing [DESTDIR= PREFIX=/usr/local KDIR=]

install-tools: $(PROGRAMS)
	install -D -t "$(DESTDIR)$(BINDIR)" build/bin/rswap build/bin/rswapd
	install -D -m 644 -t "$(DESTDIR)$(LIBDIR)" $(SHARED_LIBS:%=build/lib/%.so.0)
	cp -P $(SHARED_LIBS:%=build/lib/%.so) "$(DESTDIR)$(LIBDIR)"
	install -D -m 644 -t "$(DESTDIR)$(BINDIR)/../lib/rswap" build/lib/librswap-preload.so
	install -D -m 644 -t "$(DESTDIR)$(PREFIX)/include" $(HEADERS)
	@$(foreach lib,$(SHARED_LIBS), \
		$(call fill,$(PACKAGING)/$(lib).pc,$(DESTDIR)$(LIBDIR)/pkgconfig/$(lib).pc) &&) true
	@$(foreach unit,$(UNITS), \
		$(call fill,$(PACKAGING)/systemd/$(unit),$(DESTDIR)$(UNITDIR)/$(unit)) &&) true
	@install -d $(foreach section,3 5 8,"$(DESTDIR)$(DATADIR)/man/man$(section)")
	@$(foreach section,3 5 8, \
		cp -P Documentation/man/*.$(section) "$(DESTDIR)$(DATADIR)/man/man$(section)" &&) true
	install -D -m 644 $(PACKAGING)/completion.bash "$(DESTDIR)$(COMPLETIONS)/rswap"
	install -D -m 644 $(PACKAGING)/completion.bash "$(DESTDIR)$(COMPLETIONS)/rswapd"
	install -D -m 644 -t "$(DESTDIR)$(DATADIR)/rswap" $(PACKAGING)/prometheus/* $(PACKAGING)/slurm/*
	install -D -m 644 -t "$(DESTDIR)$(DOCDIR)" README.md
	install -d "$(DESTDIR)$(DOCDIR)/Documentation"
	cp -R $(MANUAL) "$(DESTDIR)$(DOCDIR)/Documentation"
	$(if $(MAY_INSTALL_MODULES),install -d "$(DESTDIR)/etc/rswap")
	@$(REFRESH)

install-modules: $(if $(MAY_INSTALL_MODULES),$(OWN_MODULES))
	@$(if $^,,echo "rswap.ko is not installed: that takes root, and linux-headers-$$(uname -r)" \
		"or KDIR=HEADERS. A server does not need it." >&2)
	@set -e; for module in $^; do \
		release=$$(basename $$(dirname $$module)); \
		install -v -D -m 644 -t "$(DESTDIR)/lib/modules/$$release/updates" $$module; \
		[ -n "$(DESTDIR)" ] || PATH=$$PATH:/usr/sbin:/sbin depmod $$release; \
	done

install-dkms: ## install the module's source, for DKMS to build [DESTDIR=]
	$(call fill,$(PACKAGING)/dkms.conf,$(DKMS_TREE)/dkms.conf)
	install $(PACKAGING)/dkms-trial "$(DKMS_TREE)"
	cp -RL Kbuild kmod "$(DKMS_TREE)"

uninstall: ## remove what "make install" put there, but not /etc/rswap
	cd "$(DESTDIR)$(BINDIR)" && rm -rf rswap rswapd ../lib/rswap
	cd "$(DESTDIR)$(LIBDIR)" && rm -f $(foreach lib,$(SHARED_LIBS),$(lib).so $(lib).so.0 pkgconfig/$(lib).pc)
	cd "$(DESTDIR)$(PREFIX)/include" && rm -f $(notdir $(HEADERS))
	cd "$(DESTDIR)$(UNITDIR)" && rm -f $(UNITS)
	@rm -f $(foreach page,$(MAN_FILES),"$(DESTDIR)$(call man_path,$(page))")
	rm -f "$(DESTDIR)$(COMPLETIONS)/rswap" "$(DESTDIR)$(COMPLETIONS)/rswapd"
	rm -rf "$(DESTDIR)$(DATADIR)/rswap" "$(DESTDIR)$(DOCDIR)"
	@set -e; for module in $(if $(MAY_INSTALL_MODULES),"$(DESTDIR)"/lib/modules/*/updates/rswap.ko); do \
		[ -e "$$module" ] || continue; \
		rm -v "$$module"; \
		[ -n "$(DESTDIR)" ] || depmod "$$(basename "$${module%/updates/*}")"; \
	done
	@$(REFRESH)

deb: ## set up, then build the Debian packages into build/deb
	@.ci/install $(DEB_PACKAGES)
	@$(PACKAGING)/make-deb $(VERSION)

rpm: ## set up, then build the same as RPMs into build/rpm
	@.ci/install $(RPM_PACKAGES)
	@$(PACKAGING)/make-rpm $(VERSION)
