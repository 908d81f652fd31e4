# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# A bad path to one server, in a guest. "tc qdisc del dev eth0 root" mends it.

# shape_path PORT NETEM_OPTION...: for what the guest sends to that port.
shape_path() {
	tc -batch - <<-EOT
		qdisc add dev eth0 root handle 1: prio bands 2 priomap 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0
		qdisc add dev eth0 parent 1:2 netem limit 10000 ${*:2}
		filter add dev eth0 parent 1: protocol ip u32 match ip dport $1 0xffff flowid 1:2
	EOT
}
