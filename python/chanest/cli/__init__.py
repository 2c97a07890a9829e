# SPDX-License-Identifier: GPL-3.0-or-later
"""The `chanest` command. Each subcommand is a module with `configure(parser)` and `run(args)`."""

import argparse
import importlib
import json
import os
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

COMMANDS = {
    "demo": "compare GNU Radio's receiver with ours on a moving channel",
    "rx": "decode a recording or a radio",
    "tx": "make a signal for a file or a radio",
    "reproduce": "rerun an experiment from one of the papers",
    "sweep": "measure error rates over SNR, Doppler and receivers",
    "bench": "measure speed beside other implementations",
    "doctor": "check the installation",
}


def _version() -> str:
    return json.loads((Path(__file__).parents[1] / "build_info.json").read_text())["version"]


def _parse(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="chanest", description="OFDM receivers for channels that move."
    )
    parser.add_argument("--version", action="version", version=f"gr-chanest {_version()}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        description = f"{summary[0].upper()}{summary[1:]}."
        command = commands.add_parser(name, help=summary, description=description)
        if words[:1] == [name]:  # import only what is needed, to start quickly
            module = importlib.import_module(f"{__name__}.{name}")
            # Before Python 3.14, argparse takes -5e6 and -5M for options.
            command._negative_number_matcher = re.compile(r"-\.?\d")
            module.configure(command)
            command.set_defaults(run=module.run)
    return parser.parse_args(words)


def _reserve_standard_output() -> None:
    """GNU Radio's log and radio drivers write to standard output; send them to standard error."""
    sys.stdout.flush()
    results = os.dup(1)
    os.dup2(2, 1)
    sys.stdout = os.fdopen(results, "w", encoding=sys.stdout.encoding, errors=sys.stdout.errors)


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0 on success, 1 on failure, 2 for bad usage or input, and 130 after Ctrl-C."""
    if argv is None:
        _reserve_standard_output()
    args = _parse(list(sys.argv[1:] if argv is None else argv))

    def complain(message: object) -> None:
        print(f"chanest {args.command}: {message}", file=sys.stderr)

    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: complain(f"warning: {message}")
            status = args.run(args)
        sys.stdout.flush()
        return status
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        complain(f"{error.filename}: {error.strerror}" if error.filename else error)
        return 2
    except ValueError as error:
        complain(error)
        return 2
    except ModuleNotFoundError as error:
        complain(f"{error}; `chanest doctor` says how to install it")
        return 1
    except KeyboardInterrupt:
        return 130
