"""Parses the command line, runs one command, and turns bad input into exit status 2."""

import argparse
import importlib
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout

from .._abi import read_build
from ..errors import InfeasibleError, InputError

COMMANDS = ("loopback", "allocate", "link", "decode", "study", "doctor")

BAD_INPUT = 2
INTERRUPTED = 130
BROKEN_PIPE = 141

_PART_OF_A_FILE = "\n--users and --skip-subcarriers choose a part of the file."


def main(argv: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if argv is None else argv
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        return _run(_parser(arguments[0] if arguments else None).parse_args(arguments))


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"gr-thpofdma: warning: {message}", file=sys.stderr)


def _run(args: argparse.Namespace) -> int:
    try:
        with logs_on_stderr():
            status: int = args.run(args)
    except InputError as error:
        is_about_a_file = isinstance(error, InfeasibleError) and hasattr(args, "how_read")
        return _refuse(args, f"{error}{_PART_OF_A_FILE * is_about_a_file}")
    except MemoryError:
        return _refuse(args, "out of memory; use fewer subcarriers or users")
    except KeyboardInterrupt:
        print("gr-thpofdma: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        return BROKEN_PIPE
    return status


def _refuse(args: argparse.Namespace, reason: str) -> int:
    if how := getattr(args, "how_read", None):  # a file read wrongly is the likeliest cause
        print(f"channel  {how}", file=sys.stderr)
    print(f"gr-thpofdma: {reason}", file=sys.stderr)
    return BAD_INPUT


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="gr-thpofdma",
        description="The multi-user MIMO-OFDMA downlink with Tomlinson-Harashima precoding. "
        "Exit status: 0 done, 1 a check missed its target, 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {read_build().version}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in [chosen] if chosen in COMMANDS else COMMANDS:  # importing them all is slow
        module = importlib.import_module(f".{name}", __package__)
        command = commands.add_parser(name, help=module.HELP, description=module.HELP)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


@contextmanager
def logs_on_stderr() -> Iterator[None]:
    """GNU Radio logs to standard output from C++. Leaves that stream to Python's print alone."""
    if sys.stdout is not sys.__stdout__:  # a caller is already capturing it
        yield
        return
    with os.fdopen(os.dup(1), "w", errors="replace") as output:
        os.dup2(2, 1)
        with redirect_stdout(output):
            yield
