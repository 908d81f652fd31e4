# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# The guest's hardware and its link, for qemu/host.

# Prints the kind of link: "tap", or "user" for QEMU's own, slower TCP/IP stack.
make_network() {
	local kind=user

	ip link set lo up
	if ip tuntap add tap0 mode tap vnet_hdr 2>/dev/null; then
		kind=tap
		echo 0 >/proc/sys/net/ipv6/conf/tap0/accept_dad
		ip link set tap0 up
		ip address add "$RSWAP_HOST/24" dev tap0
		ip address add "$RSWAP_HOST6/64" dev tap0 nodad
	else
		ip address add "$RSWAP_HOST/32" dev lo
		ip address add "$RSWAP_HOST6/128" dev lo nodad
	fi
	echo "$kind"
}

# A KVM that does without the processor's help, as PVM does, opens but hangs a stock kernel.
kvm_works() {
	[[ -w /dev/kvm && (-d /sys/module/kvm_intel || -d /sys/module/kvm_amd) ]] &&
		grep -qwE 'vmx|svm' /proc/cpuinfo &&
		qemu-system-x86_64 -accel kvm -machine none -display none -monitor stdio \
			<<<quit &>/dev/null
}

# choose_processor [wall|counted]: adds to the caller's $options for QEMU, and $parameters for the
# kernel.
# shellcheck disable=SC2054 # the commas are QEMU's
choose_processor() {
	parameters+=" mitigations=off cryptomgr.notests"
	if [[ ${1-} != counted ]] && kvm_works; then
		options+=(-accel kvm -cpu host)
	else
		if [[ ${1-} == counted ]]; then
			options+=(-accel tcg,thread=single -icount shift=0,sleep=off -rtc clock=vm)
			parameters+=" nokaslr"
		else
			options+=(-accel tcg,thread=multi)
		fi
		# QEMU 7.2's cmpxchg16b can leave junk in EFLAGS, and an interrupt right after it
		# then ends in a double fault.
		options+=(-cpu Westmere,-cx16)
		# Else a busy host makes the guest fall back on the HPET, which is slow to read.
		parameters+=" tsc=reliable no_timer_check"
		# Code is translated anew for each address that it is run at.
		parameters+=" norandmaps"
		# A kernel patches itself most while it boots, so init starts the other CPUs.
		# module/stale-int3.c has the race.
		parameters+=" maxcpus=1"
	fi
}

# exec_qemu KERNEL MIB CPUS CLOCK APPEND LOG NETWORK
# Stdin is the command's; its status comes out on stdout.
# shellcheck disable=SC2054 # the commas are QEMU's
exec_qemu() {
	local kernel=$1 mib=$2 cpus=$3 clock=$4 append=$5 log=$6 network=$7
	local cwd=$PWD share=local,security_model=none,multidevs=remap port number=0
	local machine parameters="loglevel=5 sysrq_always_enabled panic=-1 oops=panic"
	local options=(-nodefaults -no-user-config -display none -no-reboot -m "$mib" -smp "$cpus")

	cd "$SCRATCH" || return
	machine=$(machine_of "$kernel")
	if [[ $machine == aarch64 ]]; then
		# This processor has all three sizes of page. The keyboard is for SysRq.
		options+=(-machine virt -accel tcg,thread=multi -cpu cortex-a76 -device virtio-keyboard-pci)
		parameters+=" console=ttyAMA0 mitigations=off cryptomgr.notests norandmaps"
	else
		parameters+=" console=ttyS0"
		choose_processor "$clock"
	fi

	# Linux 7 warns of a socket that has CPUs of two fake nodes.
	[[ $append != *numa=fake* ]] || options+=(-smp "$cpus,sockets=$cpus")

	# The default machine works out its interrupt routes in a loop of ACPI code, for each
	# device anew. Under KASAN and kmemleak that takes minutes.
	[[ $kernel != debug ]] || options+=(-machine q35)

	options+=(
		-kernel "$ROOT/build/kernels/$kernel/vmlinuz"
		-initrd "$ROOT/build/qemu/$kernel.cpio"
		-append "$parameters $append"
		-chardev "file,id=log,path=${log//,/,,}" -serial chardev:log
		-monitor pipe:monitor
		-device virtio-rng-pci
		-virtfs "$share,mount_tag=root,path=/,readonly=on"
		-virtfs "$share,mount_tag=cwd,path=${cwd//,/,,}"
		-virtfs "$share,mount_tag=scratch,path=."
		-device virtio-net-pci,netdev=link,romfile=
	)

	if [[ $network == tap ]]; then
		options+=(-netdev tap,id=link,ifname=tap0,script=no,downscript=no)
	else
		# QEMU is a router here: it sends what goes to its own IPv6 prefix to ::1.
		options+=(-netdev "user,id=link,net=192.0.2.0/24,host=192.0.2.254,\
ipv6-net=2001:db8::f0/124,ipv6-host=2001:db8::fe")
	fi

	# Without ioeventfd, a write to a port has reached its file when it returns.
	options+=(
		-device virtio-serial-pci,ioeventfd=off,max_ports=6
		-chardev stdio,id=stdin,signal=off
		-chardev file,id=stdout,path=stdout
		-chardev file,id=stderr,path=stderr
		-chardev file,id=status,path=/dev/fd/3
		-chardev file,id=doorbell,path=doorbell
	)
	for port in stdin stdout stderr status doorbell; do
		options+=(-device "virtserialport,nr=$((++number)),chardev=$port,name=$port")
	done

	exec "qemu-system-$machine" "${options[@]}" 3>&1 >/dev/null 2>qemu-errors
}
