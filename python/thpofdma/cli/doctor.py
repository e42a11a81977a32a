"""`gr-thpofdma doctor`"""

import argparse

from ..errors import InputError
from ..installation.checks import examine
from ..installation.companion import ask_companion, companion_python
from ..installation.register import register

HELP = "check this installation, and say how to mend it"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--register",
        action="store_true",
        help="first make Companion find these blocks, for this user; other settings are kept",
    )


def run(args: argparse.Namespace) -> int:
    if args.register:
        python = companion_python()
        if python is None:
            raise InputError("gnuradio-companion is not on PATH; install it first")
        changes = register(ask_companion(python, with_shell_variables=False))
        print("\n".join(changes or ["already registered"]), end="\n\n")
    findings = examine()
    for finding in findings:
        print(f"{'ok' if finding.passed else 'FAIL':<6}{finding.subject:<13}{finding.detail}")
        if finding.remedy:
            print(f"{'':<19}-> {finding.remedy}")
    return 0 if all(finding.passed for finding in findings) else 1
