"""The installed `gr-thpofdma` command.

It stands outside the package, so that it can explain why the package does not import.
"""

import sys


def main() -> int:
    try:
        from gnuradio.thpofdma.cli.main import main as run_command

        return int(run_command())
    except ImportError as error:
        message = str(error)
        if isinstance(error, ModuleNotFoundError) and error.name:
            package = error.name.partition(".")[0].lower()
            message += f"; install it for {sys.executable} (on Debian: python3-{package})"
        print(f"gr-thpofdma: {message}", file=sys.stderr)
        return 1
