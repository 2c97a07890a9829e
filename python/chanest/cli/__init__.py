# SPDX-License-Identifier: GPL-3.0-or-later
"""The `chanest` command. Each subcommand is a module with `configure(parser)` and `run(args)`."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence

COMMANDS = {
    "demo": "compare GNU Radio's receiver with ours on a moving channel",
    "rx": "decode a recording or a radio",
    "tx": "make a signal for a file or a radio",
    "reproduce": "rerun an experiment from one of the papers",
    "sweep": "measure error rates over SNR, Doppler and receivers",
    "bench": "measure speed beside other implementations",
    "doctor": "check the installation",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0 on success, 2 for bad usage or input, and 130 after Ctrl-C."""
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        prog="chanest", description="OFDM receivers for channels that move."
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary.capitalize() + ".")
        if words[:1] == [name]:  # import only what is needed, to start quickly
            module = importlib.import_module(f"{__name__}.{name}")
            module.configure(command)
    args = parser.parse_args(words)
    try:
        return module.run(args)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (ValueError, OSError) as error:
        print(f"chanest {args.command}: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
