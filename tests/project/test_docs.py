"""The manual's examples and commands run as printed, and its links lead somewhere.

A page runs in a folder of its own, Python first. A command must succeed unless its comment says
"exits 1". With `--basetemp FOLDER -k tutorial`, that folder keeps the tutorial's figures.
"""

import argparse
import importlib
import re
import shlex
import subprocess
import sys

import pytest
from gnuradio import thpofdma
from gnuradio.thpofdma.cli.main import COMMANDS

from support.command import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?")

RUN = r"cp |\./gr-thpofdma (allocate|loopback|link|decode|study --channel .* --figures)"
NOT_RUN = {
    "installs; tools/install-trials does the same": r"cmake|ctest|sudo|/usr/bin/|~/|gr-thpofdma ",
    "opens a window": r"\./gr-thpofdma grc",
    "starts a server": r".*\b(dask|notebook)\b",
    "takes minutes": r"tools/|\./gr-thpofdma (test|lint|bench|study|python (-m )?benchmarks)",
}
# The real launcher would build and install.
LAUNCHER = f"""#!/bin/sh
[ "$1" = python ] && shift || set -- -m gnuradio.thpofdma "$@"
exec {shlex.quote(sys.executable)} "$@"
"""


def fences(page, language):
    return [body for kind, body in FENCE.findall(page.read_text()) if kind == language]


def prose(page):
    return FENCE.sub("", page.read_text())


def commands(page):
    indented = re.findall(r"^    ((?:\./|tools/|dask ).*)", prose(page), re.MULTILINE)
    fenced = "".join(fences(page, "sh")).replace("\\\n", "").splitlines()
    return [line for line in fenced + indented if line.strip()]


def commands_to_run(page):
    return [line for line in commands(page) if re.match(RUN, line)]


def pages(having=bool):
    return pytest.mark.parametrize("page", filter(having, PAGES), ids=lambda page: page.name)


def run(arguments, folder):
    return subprocess.run(arguments, cwd=folder, capture_output=True, text=True, timeout=200)


def is_like(shown, printed):
    """The same words, and numbers within a tenth: noise differs between SIMD paths."""
    if NUMBER.sub("0", shown).split() != NUMBER.sub("0", printed).split():
        return False
    ours, theirs = ([float(text) for text in NUMBER.findall(line)] for line in (shown, printed))
    return ours == pytest.approx(theirs, rel=0.1)


@pages(lambda page: fences(page, "python") or commands_to_run(page))
def test_examples_and_commands_run_as_printed(page, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    (tmp_path / "gr-thpofdma").write_text(LAUNCHER)
    (tmp_path / "gr-thpofdma").chmod(0o755)

    result = run([sys.executable, "-c", "\n".join(fences(page, "python"))], tmp_path)
    assert result.returncode == 0, result.stderr
    printed = result.stdout.splitlines()
    for line in commands_to_run(page):
        result = run(["sh", "-c", line], tmp_path)
        assert result.returncode == ("# exits 1" in line), f"{line}\n{result.stderr}"
        assert "Traceback" not in result.stderr, f"{line}\n{result.stderr}"
        printed += result.stdout.splitlines()
    for shown in "".join(fences(page, "console")).splitlines():
        found = shown.strip() == "..." or any(is_like(shown, line) for line in printed)
        assert found, "\n".join([f"the page shows\n{shown}\nbut its commands print", *printed])


@pages()
def test_commands_that_are_not_run_name_real_options_and_files(page):
    known = "|".join([RUN, *NOT_RUN.values()])
    assert [line for line in commands(page) if not re.match(known, line)] == []
    quoted = re.findall(r"`((?:\./)?gr-thpofdma [^`]+)`", prose(page))
    for line in commands(page) + quoted:
        program, *words = shlex.split(line, comments=True)
        for word in (program, *words):
            if re.match(r"(examples|tools|benchmarks)/", word):
                assert (ROOT / word).exists(), line
        if program.endswith("gr-thpofdma") and words[0] in COMMANDS:
            parser = argparse.ArgumentParser(allow_abbrev=False)
            importlib.import_module(f"gnuradio.thpofdma.cli.{words[0]}").add_arguments(parser)
            assert set(parser.parse_known_args(words[1:])[1]) <= {"--json"}, line


def links(page):
    found = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text())
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in found]


@pages()
def test_links_lead_to_files_and_headings(page):
    for path, anchor in links(page):
        assert path.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", prose(path).lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


def test_the_readme_leads_to_every_page_and_some_page_shows_every_figure():
    assert set(PAGES[1:]) - {path for path, _ in links(PAGES[0])} == set()
    shown = {path for page in PAGES for path, _ in links(page)}
    assert set((ROOT / "docs" / "figures").glob("*.png")) - shown == set()


def test_every_public_name_is_in_the_manual():
    manual = "".join(page.read_text() for page in PAGES)
    assert [name for name in thpofdma.__all__ if not re.search(rf"`{name}\b", manual)] == []
