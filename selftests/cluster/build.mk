# SPDX-License-Identifier: GPL-2.0

MPI_FLAGS = $(patsubst -I%,-isystem %,$(shell pkg-config --cflags-only-I mpich))
$(foreach dir,obj lint,build/$(dir)/selftests/cluster/ring.o): CPPFLAGS += $(MPI_FLAGS)

build/helpers/ring: $(call obj,selftests/cluster/ring.c tools/bench/workloads/workload.c) build/lib/librswap.a
	@mkdir -p $(@D)
	$(CC) $(LDFLAGS) -o $@ $^ -lmpich

# Remove a tree to move on to Debian's newest packages.
build/debian/plain:
	@qemu/debian/make-tree $@ dkms git rpm $(BUILD_PACKAGES)

build/debian/slurm:
	@qemu/debian/make-tree $@ dkms libinih1 libjemalloc2 libjson-c5 libmpich12 libsodium23 munge \
		slurm-client slurmctld slurmd

.PHONY: cluster-setup test-packages test-dkms test-rpm test-slurm

cluster-setup:
	@[ "$$(id -u)" = 0 ] || { echo "Making a Debian system takes root; use sudo." >&2 && false; }
	@.ci/install $(CLUSTER_PACKAGES)
	@$(MAKE) --silent --jobs $$(nproc) deb build/bin/rswap build/bin/rswapd $(BENCH_PROGRAMS) \
		build/helpers/ring

test-packages: cluster-setup ## as root: set up, then follow the README on fresh Debian guests
	@$(MAKE) --silent build/debian/plain
	@qemu/debian/make-image build/debian/plain build/debian/plain.img
	@selftests/cluster/packages.sh

test-dkms: cluster-setup ## as root: set up, then install the module beside a kernel that is too new
	@$(MAKE) --silent build/debian/plain
	@selftests/cluster/dkms.sh

test-rpm: cluster-setup ## as root: set up, then check the RPMs, and follow the README with them
	@$(MAKE) --silent rpm build/debian/plain
	@qemu/debian/make-image build/debian/plain build/debian/plain.img build/rpm/*.rpm
	@selftests/cluster/rpm.sh

test-slurm: cluster-setup ## as root: set up, then have Slurm gang-schedule MPI jobs on two guests
	@$(MAKE) --silent build/debian/slurm
	@qemu/debian/make-image build/debian/slurm build/debian/slurm.img build/deb/rswap_*.deb \
		build/deb/rswap-dkms_*.deb
	@selftests/cluster/slurm.sh
