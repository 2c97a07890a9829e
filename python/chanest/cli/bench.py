# SPDX-License-Identifier: GPL-3.0-or-later
"""`chanest bench`"""

import argparse
import fnmatch
import json
import os
import platform
import re
from pathlib import Path
from typing import Any

from gnuradio import gr

from ..bench.harness import Effort, Measurement, measure
from ..bench.rows import ALL, GROWTH, ROWS
from .terminal import progress
from .values import above_zero, number

VERSION = 1
_QUICK = Effort(length=1 << 16, seconds=0, repeats=0)
_LINE = "{:<15}{:>10}{:>10}{:>8}{:>8}  {:<14}{:>10}{:>8}  {}"
_HEADINGS = ("", "MS/CPU-s", "MS/s", "ratio", "target", "peer", "latency ms", "peak MB", "check")


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("rows", nargs="*", metavar="ROW", help="names or patterns such as 'wifi*'; peers are added")
    add("--list", action="store_true", help="describe the rows and measure nothing")
    add("--growth", action="store_true", help="the rows that compare sizes, in place of the others")
    add(
        "--seconds",
        type=above_zero(number),
        default=1,
        help="of CPU for each of 3 runs; default: 1",
    )
    add("--quick", action="store_true", help="one short run, to see that it works")
    add("--json", action="store_true", help="print one JSON document")


def _selected(args: argparse.Namespace) -> list[str]:
    names = set() if args.rows else set(GROWTH if args.growth else ROWS)
    for pattern in args.rows:
        matches = [pattern] if pattern in ALL else []
        matches = matches or fnmatch.filter(GROWTH if args.growth else ROWS, pattern)
        if not matches:
            raise ValueError(f"there is no row {pattern!r}; there are {', '.join(ALL)}")
        names.update(matches)
    peers = {ALL[name].peer for name in names}
    return [name for name in ALL if name in names or name in peers]


def _machine() -> dict[str, Any]:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    cores = len(os.sched_getaffinity(0))
    return {
        "cpu": model[1] if model else platform.machine(),
        "cores": cores,
        "gnuradio": gr.version(),
    }


def _entry(name: str, measured: dict[str, Measurement]) -> dict[str, Any]:
    row, own = ALL[name], measured[name].samples_per_cpu_second
    peers = measured[row.peer].samples_per_cpu_second if row.peer else None
    ratio = own / peers if own and peers else None
    comparison = {"peer": row.peer, "ratio": ratio, "target": row.target}
    reached = ratio >= row.target if ratio and row.target else None
    described = {"name": name, "summary": row.summary}
    return described | measured[name]._asdict() | comparison | {"reached": reached}


def _line(entry: dict[str, Any]) -> str:
    def shown(key: str, unit: float = 1, digits: int = 2) -> str:
        return "" if entry[key] is None else f"{entry[key] / unit:.{digits}f}"

    remark = {True: "", False: "DOES NOT COUNT: "}[entry["decodes"]] + entry["evidence"]
    return _LINE.format(
        entry["name"],
        shown("samples_per_cpu_second", 1e6),
        shown("samples_per_second", 1e6),
        shown("ratio"),
        f"{entry['target']:.3g}" if entry["target"] else "",
        entry["peer"] or "",
        shown("latency_ms", digits=1),
        shown("peak_memory_mb", digits=0),
        remark + "; short of the target" * (entry["reached"] is False),
    )


def run(args: argparse.Namespace) -> int:
    names = _selected(args)
    if args.list:
        print(*(f"{name:<16}{ALL[name].summary}" for name in names), sep="\n")
        return 0
    effort = _QUICK if args.quick else Effort(length=1 << 20, seconds=args.seconds, repeats=3)
    machine = _machine()
    if not args.json:
        print("{cpu}, {cores} cores, GNU Radio {gnuradio}".format(**machine))
        print(_LINE.format(*_HEADINGS))

    measured: dict[str, Measurement] = {}
    with progress("measuring", len(names)) as advance:
        for name in names:
            advance(len(measured), name)
            measured[name] = measure(name, effort)
            if not args.json:
                print(_line(_entry(name, measured)), flush=True)
    if args.json:
        rows = [_entry(name, measured) for name in names]
        document = {"format_version": VERSION, "machine": machine, "quick": args.quick}
        print(json.dumps(document | {"rows": rows}, indent=2))
    return 0 if all(measurement.decodes for measurement in measured.values()) else 1
