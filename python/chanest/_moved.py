# SPDX-License-Identifier: GPL-3.0-or-later
"""Modules that have moved still import under their released names, as the same objects."""

import importlib
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_PREFIX = f"{__package__}."
MOVED = {
    "air": "simulation.air",
    "channel_profiles": "simulation.channel_profiles",
    "cli.diagnosis": "_reception.diagnosis",
    "comparison": "experiments.comparison",
    "constellations": "grid.constellations",
    "format_file": "grid.format_file",
    "io.text": "_text",
    "network": "io.network",
    "offline": "flowgraphs.offline",
    "pcap": "io.pcap",
    "pipeline": "flowgraphs.pipeline",
    "radio": "io.radio",
    "receivers": "links.receivers",
    "stream_link": "links.stream_link",
    "stream_packets": "links.stream_packets",
    "text": "_text",
    "transmit": "links.transmit",
    "tuning": "io.conversion",
    "units": "grid.units",
}


class MovedModules(MetaPathFinder, Loader):
    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        is_moved = fullname.startswith(_PREFIX) and fullname.removeprefix(_PREFIX) in MOVED
        return ModuleSpec(fullname, self) if is_moved else None

    def exec_module(self, module: ModuleType) -> None:
        # The import statement returns whatever stands under the name afterwards.
        home = MOVED[module.__name__.removeprefix(_PREFIX)]
        sys.modules[module.__name__] = importlib.import_module(f".{home}", __package__)


def released_module(name: str) -> ModuleType:
    """The package's `__getattr__`, for `chanest.format_file` with no import of its own."""
    if name not in MOVED:
        raise AttributeError(f"module {__package__!r} has no attribute {name!r}")
    return importlib.import_module(f".{name}", __package__)


sys.meta_path.insert(0, MovedModules())
