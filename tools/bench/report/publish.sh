# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash

# publish MANUAL PART FILE: the file replaces what stands between the manual's marks for the part.
publish() {
	sed -i -e "/^<!-- bench $2 -->/,/^<!-- end -->/{//!d}" -e "/^<!-- bench $2 -->/r $3" "$1"
}
