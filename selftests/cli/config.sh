#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The configs of devices and of the server.

# shellcheck source=selftests/lib/sysfs.sh
. "${0%/*}/../lib/sysfs.sh"

# bad_device REGEX LINE...
bad_device() {
	printf '%s\n' "${@:2}" >"$TMP/d.conf"
	refused 2 "d.conf:$1" rswap up rswap0 --config "$TMP/d.conf"
}

# bad_server REGEX LINE...
bad_server() {
	printf '%s\n' "${@:2}" >"$TMP/s.conf"
	refused 2 "s.conf:$1" timeout 10 rswapd --config "$TMP/s.conf"
}

test_mistakes_in_a_device() {
	bad_device '2: sise: unknown key; there are size, server' '# swap' 'sise = 1G'
	bad_device "1: size: 'lots' is not a size" 'size = lots'
	bad_device '1: size: .* too small' 'size = 512'
	bad_device '3: size: it is in line 1 too' 'size = 1G' '' 'SIZE = 2G'
	bad_device '1: size: there is no value' 'size = # later'
	bad_device '2: this is not KEY = VALUE' 'size = 1G' 'encrypt' 'bogus = 1'
	bad_device '1: this is not KEY = VALUE' '[device'
	bad_device '2: size: it is under \[server\]' '[server]' 'size = 1G'
	bad_device '1: server: .*not a port' 'server = a, b:99999'
	bad_device '2: server: A is named twice' 'server = a' 'server = A'
	bad_device "1: encrypt: 'maybe' is neither" 'encrypt = maybe'
	bad_device '1: priority: .*give 0 to 32767' 'priority = -1'
	bad_device '1: timeout: .*too short' 'timeout = 5ms'
	bad_device '1: spill: give the whole path' 'spill = sdb'
	bad_device '3: copies: 2 copies need as many servers' 'size = 1G' 'server = a' 'copies = 2'
	bad_device '3: key-file: cannot read the key file' 'size = 1G' 'server = a' 'key-file = none'
	bad_device ' server is missing' 'size = 1G'
	bad_device ' size is missing' ''
}

test_mistakes_in_a_server() {
	bad_server '1: port: unknown key' 'port = 1'
	bad_server '2: lease: that is out of range' 'size = 1M' 'lease = 1s'
	bad_server '2: no-auth: give key-file or no-auth' 'key-file = k' 'no-auth = yes'
	bad_server ' listen is missing' 'size = 1M'
	bad_server ' key-file is missing' 'size = 1M' 'listen = 127.0.0.1' 'no-auth = no'
}

test_limits() {
	local up=(rswap up rswap0 --check --config)

	bad_device '1: server: the line is longer than 196' "server = $(printf 'a%.0s' {1..188})"
	printf 'size = 1G\nserver = %s:7 # %0300d\n' "$(printf 'a.%.0s' {1..92})a" 0 >"$TMP/long"
	"${up[@]}" "$TMP/long"
	refused 2 ':65: server: there are too many' "${up[@]}" <(seq -f 'server = m%g' 70)
	refused 2 ':10001: a config has at most' "${up[@]}" <(yes '#')
	refused 2 ':1: not a line of text' "${up[@]}" /dev/zero
	refused 2 'Is a directory' "${up[@]}" "$TMP"
	refused 2 'cannot read /etc/rswap/rswap200.conf' rswap up 200
}

test_files_as_people_save_them() {
	local form

	rswap keygen >"$TMP/my #1 ;key"
	printf '%s\n' '; Speicher für alle' '[Server]' '' '  Listen = "127.0.0.1:7000"  ' \
		$'\tSIZE=64 MiB # for now' 'Key_File = "my #1 ;key"' $'quota\xc2\xa0= 1m ; each' >"$TMP/plain"
	sed 's/$/\r/; 1s/^/\xef\xbb\xbf/' "$TMP/plain" | head -c -2 >"$TMP/notepad"
	iconv -f UTF-8 -t UTF-16 "$TMP/plain" >"$TMP/powershell"
	iconv -f UTF-8 -t CP1252 <(head -n 1 "$TMP/plain") | cat - <(tail -n +2 "$TMP/plain") >"$TMP/ansi"

	for form in plain notepad powershell ansi; do
		start_server --config "$TMP/$form" --lease 5min
		assert_json "$(rswap server 127.0.0.1:7000 --key-file "$TMP/my #1 ;key" --json)" \
			'[.total_bytes, .quota_bytes, .lease_s] == [67108864, 1048576, 300]'
		"$ROOT/tools/bench/lib/daemon" kill "$server"
	done
	start_server --config "$TMP/plain" --size 8M --no-auth
	assert_json "$(rswap server 127.0.0.1:7000 --json)" '.total_bytes == 8388608'
}

test_the_server_says_that_it_is_ready() {
	ip link set lo up
	python3 - "$TMP/socket" "$ROOT/build/bin" <<-'EOT'
		import socket, subprocess, sys
		manager = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
		manager.bind(sys.argv[1])
		manager.settimeout(20)
		server = subprocess.Popen([sys.argv[2] + "/rswapd", "--listen=127.0.0.1", "--size=1M",
		                           "--no-auth"], env={"NOTIFY_SOCKET": sys.argv[1]})
		try:
		    assert b"READY=1" in manager.recv(4096).split(b"\n")
		    subprocess.check_call([sys.argv[2] + "/rswap", "server", "127.0.0.1"])
		finally:
		    server.terminate()
		    server.wait()
	EOT
}

ktap_run test_mistakes_in_a_device test_mistakes_in_a_server test_limits \
	test_files_as_people_save_them test_the_server_says_that_it_is_ready
