"""`gr-thpofdma decode`"""

import argparse
import os
import sys
from contextlib import ExitStack
from pathlib import Path

from ..flowgraphs.decode import decode
from ..link import LinkSettings, sigmf
from ..link.sigmf_stores import Disk, parse_json, read_json
from ..storage import atomic_write
from . import options, report

HELP = "decode a SigMF recording of a terminal's samples, from `link --record` or a radio"

COUNTS = ("user", "frames", "bad_headers", "blocks_failed", "packets_ok", "packets_lost")
MEASURES = {"mse": "#.3g", "snr_db": ".1f", "cfo": "+.3f", "clock_ppm": "+.1f"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording",
        nargs="+",
        help="a .sigmf-meta, .sigmf-data, .sigmf-collection or .sigmf file, or its stem; "
        "or one recording for each antenna, in order",
    )
    parser.add_argument(
        "--settings",
        metavar="JSON",
        help="the arguments of LinkSettings, inline or in a file; default: those recorded",
    )
    parser.add_argument(
        "--user", type=options.whole_number(0), metavar="K", help="default: the one recorded, or 0"
    )
    parser.add_argument("--output", metavar="FILE", help="write the packets, one after another")
    parser.add_argument("--json", action="store_true", help="print one JSON object and no table")


def run(args: argparse.Namespace) -> int:
    settings = None if args.settings is None else _read_settings(args.settings)
    capture = sigmf.read(args.recording, settings, args.user)
    if capture.user is None and capture.settings.n_users > 1:
        _say("the recording names no user, so this is user 0; choose another with --user")
    with ExitStack() as stack:
        output = None if args.output is None else stack.enter_context(atomic_write(args.output))
        heard = decode(capture, len if output is None else output.write)

    values = {key: heard.get(key) for key in (*COUNTS, *MEASURES)}
    if args.json:
        report.print_json({"version": report.JSON_VERSION, **values, "mirrored": heard["mirrored"]})
    else:
        row = ["-" if v is None else format(v, MEASURES.get(key, "")) for key, v in values.items()]
        report.print_table([key.replace("_", " ") for key in values], [row])
    if heard["mirrored"]:
        _say(
            "the recording's spectrum is mirrored, as from swapped I and Q, and was turned back; "
            "before a live terminal, put a Complex Conjugate block on each antenna"
        )
    if heard["frames"] == 0:
        _say(
            f"the recording holds no readable frame of {capture.settings}; check these against "
            "the base station's, and that it was recorded at the link's sample rate"
        )
        return 1
    return 0


def _read_settings(given: str) -> LinkSettings:
    if "{" in given and not os.path.isfile(given):
        return sigmf.settings_from(parse_json(os.fsencode(given), "--settings"), "--settings")
    return sigmf.settings_from(read_json(Disk(), Path(given)), given)


def _say(text: str) -> None:
    print(f"gr-thpofdma: {text}", file=sys.stderr)
