# SPDX-License-Identifier: GPL-2.0
#
# The tables and the charts' points for tools/bench/papers. The papers' figures are here.

def fixed($digits): pow(10; $digits) as $unit | (fabs * $unit | round) as $n |
	(if . < 0 and $n > 0 then "-" else "" end) + "\($n / $unit | floor)" +
	(if $digits > 0 then "." + ($n % $unit + $unit | tostring | .[1:]) else "" end);
def figure: fixed(if . < 10 then 2 elif . < 1000 then 1 else 0 end);
def percent: fixed(1) + "%";
def row: "| " + join(" | ") + " |";
def table($head; rows): ($head | row), ($head | map("---") | row), (rows | row);
def beside(rows): "", table(["figure", "paper", "here"]; rows);

# Tsai and Lei. Each figure is the mean over the seeds.

def hits(condition): map(select(condition) | 100 * .hits / .references) | add / length;
def rate($hot; $policy): hits(.hot == $hot and .policy == $policy);
def lead($hot; $other): rate($hot; "log") - rate($hot; $other) | fixed(1);
def hots: map(.hot) | unique | .[];
def mix($hot): if $hot == 0 then "uniform" else "\($hot)/\(100 - $hot)" end;
def rivals: "opt", "log", "nfu", "aging", "lru";

def hotness: rivals as $policy | hots as $hot |
	[$policy, if $hot == 0 then 50 else $hot end, rate($hot; $policy)] | @tsv;

def hotness_tables:
	table(["hotness", rivals]; hots as $hot | [mix($hot), (rate($hot; rivals) | percent)]),
	beside(["uniform: `opt`", "75.9%", (rate(0; "opt") | percent)],
	       ["uniform: the others", "50%",
		([rate(0; rivals | select(. != "opt"))] | "\(min | percent) to \(max | percent)")],
	       ["40/60: `log` leads `lru` by, in points", "11", lead(40; "lru")],
	       ["40/60: `log` leads `nfu` by", "9.2", lead(40; "nfu")],
	       ["40/60: `log` leads `aging` by", "8.2", lead(40; "aging")],
	       ["30/70: `log` leads `lru` by", "6.4", lead(30; "lru")]);

def windows: map(select(.formula | not) | .window) | unique | .[];
def at_window($hot; $window): hits(.hot == $hot and .window == $window and (.formula | not));

def window: hots as $hot | windows as $window | [mix($hot), $window, at_window($hot; $window)] | @tsv;

def window_tables:
	table(["hotness", "the paper's window", "hits with it", "with the best window tried"];
	      hots as $hot | [mix($hot), (first(.[] | select(.hot == $hot and .formula)).window | tostring),
			      (hits(.hot == $hot and .formula) | percent),
			      ([at_window($hot; windows)] | max | percent)]);

# Saito, Midorikawa and Kai.

def programs: reduce .[].program as $name ([]; if index([$name]) then . else . + [$name] end) | .[];
def shares: map(.share // empty) | unique | .[];
def local: 10 * .frames / .footprint_pages | round * 10;
def locals: map(local) | unique | .[];
def swaps($program; $share; $size):
	first(.[] | select(.program == $program and .share == $share and local == $size)).swap_ins;
def relative($program; $share; $size):
	100 * swaps($program; $share; $size) / swaps($program; null; $size);
def best($program): [relative($program; shares; locals)] | min | fixed(0) + "%";

def history_memory: programs as $name | locals as $x | [$name, $x, relative($name; 20; $x)] | @tsv;
def history_share: programs as $name | shares as $x | [$name, $x, relative($name; $x; 60)] | @tsv;

def history_tables:
	table(["swap-ins of `simple`'s, at R = 20%", "\(locals)% local"];
	      programs as $name | [$name, (relative($name; 20; locals) | fixed(0) + "%")]),
	beside(["clustering, at best", "32%", best("cluster")],
	       ["conjugate gradient, at best", "26%", best("cg")],
	       ["any program at R = 20%, at worst", "100%",
		([relative(programs; 20; locals)] | max | fixed(0) + "%")]);

# The same authors, for tools/bench/parts/pager-policies. A run that was cut off has no figures.

def run_of($program; $policy; $size):
	first(.[] | select(.program == $program and .policy == $policy and .percent == $size));
def policies: reduce .[].policy as $name ([]; if index([$name]) then . else . + [$name] end) | .[];
def percents: map(.percent) | unique | .[];
def against_simple($program; $policy; $size; $key):
	run_of($program; $policy; $size)[$key] as $own | run_of($program; "simple"; $size)[$key] as $base |
	if $own and $base then $own / $base else empty end;
def cell($program; $policy; $size):
	[against_simple($program; $policy; $size; "swaps", "seconds") | fixed(2)] |
	if length == 2 then join(" / ") else "cut off" end;

def live_tables:
	table(["swap-ins / time, of `simple`'s", "local", "`simple` itself", (policies | select(. != "simple"))];
	      programs as $name | percents as $size |
	      [$name, "\($size)%",
	       (run_of($name; "simple"; $size) |
		if .swaps then "\(.swaps) / \(.seconds | fixed(1)) s" else "cut off" end),
	       cell($name; policies | select(. != "simple"); $size)]),
	beside(["`history` on clustering: swaps, at best", "32%",
		([against_simple("cluster"; "history"; percents; "swaps")] | 100 * min | fixed(0) + "%")],
	       ["`history` on clustering: times as fast, at best", "2.7",
		([against_simple("cluster"; "history"; percents; "seconds")] | 1 / min | fixed(1))],
	       ["`history` on the conjugate gradient: swaps, at best", "26%",
		([against_simple("cg"; "history"; percents; "swaps")] | 100 * min | fixed(0) + "%")],
	       ["a choice by `history`, in µs", "3 to 20",
		([.[] | select(.policy == "history" and .swaps) | 1e6 * .choosing / .evictions] |
		 "\(min | fixed(1)) to \(max | fixed(1))")],
	       ["setting a bit, in µs", "17",
		([.[] | select(.policy == "clock" and .swaps)] |
		 1e6 * (map(.setting) | add) / (map(.bits) | add) | fixed(0))]);

# Markatos.

def machines: "disk", "ram-disk", "remote-main", "counters", "software-counters";
def megabytes: .network_bytes_per_s // empty | . / 1048576;
def speeds: map(megabytes) | unique | .[];
def counters: map(.counter // empty) | unique | .[];
def cycles($program; $machine; $speed; $counter):
	first(.[] | select(.program == $program and .architecture == $machine and
			   (megabytes // $speed) == $speed and (.counter // $counter) == $counter)) |
	.cycles_per_reference;
def cycles($program; $machine): cycles($program; $machine; 25; 128);
def against_disk($speed): cycles("gauss"; "ram-disk"; $speed; 128) / cycles("gauss"; "disk") |
	fixed(2) + " times";

def network: machines as $name | speeds as $x | [$name, $x, cycles("gauss"; $name; $x; 128)] | @tsv;
def counter: programs as $name | counters as $x | [$name, $x, cycles($name; "counters"; 25; $x)] | @tsv;

def architectures_tables:
	table(["cycles for a reference", machines];
	      programs as $name | [$name, (cycles($name; machines) | figure)]), "",
	table(["`counters`, starting at", (counters | tostring)];
	      programs as $name | [$name, (cycles($name; "counters"; 25; counters) | figure)]),
	beside(["transpose: `disk`", "24349", (cycles("transpose"; "disk") | figure)],
	       ["transpose: `counters`", "65.65", (cycles("transpose"; "counters") | fixed(2))],
	       ["`counters` from 64 to 512 against the best other architecture, at worst",
		"best, or near it",
		([programs as $name | cycles($name; "counters"; 25; 64, 128, 256, 512) /
		  ([cycles($name; machines | select(. != "counters"))] | min)] | max | fixed(2) + " times")],
	       ["Gauss: `ram-disk` against `disk` at 1 MB/s", "loses", against_disk(1)],
	       ["Gauss: `ram-disk` against `disk` at 5 MB/s", "wins", against_disk(5)]);
