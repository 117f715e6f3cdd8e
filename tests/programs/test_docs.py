"""Runs the manual's examples, page by page, and checks its links."""

import re
import shlex
import sys
import textwrap

import pytest
import yaml
from gnuradio.onebitpsk import __version__

from processes import execute, free_address, onebitpsk
from support import ROOT

pytestmark = pytest.mark.slow

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]


def fenced(page, language):
    pattern = rf"^ *```{language}\n(.*?)^ *```"
    return [textwrap.dedent(code) for code in re.findall(pattern, page.read_text(), re.S | re.M)]


def anchor_of(heading):
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def commands(page):
    """The shell lines that end by themselves, and that no other test runs.

    tests/install covers the installation page, test_tutorial.py the tutorial's commands, and
    tests/study the command `paper`.
    """
    if page.stem == "tutorial":
        return
    for code in fenced(page, "sh"):
        for line in code.replace("\\\n", " ").splitlines():
            words = shlex.split(line, comments=True)
            opens_companion = words[:2] == ["onebitpsk", "grc"] and "--compile" not in words
            endless = "_station.py" in line
            is_left_out = opens_companion or endless or words[:2] == ["onebitpsk", "paper"]
            if words[0] in ("onebitpsk", "python") and not is_left_out:
                yield words + ["--draws", "8"] * (words[1] == "sweep")


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if p.stem != "install" and (fenced(p, "python") or list(commands(p)))],
    ids=lambda page: page.stem,
)
def test_examples_run(page, tmp_path):
    program = re.sub(r"tcp://[\d.:]+", free_address(), "\n".join(fenced(page, "python")))
    if page.stem == "figures":  # the benchmarks run it at its full size
        program = re.sub(r"draws=\d+", "draws=8", program)
    quiet = "-W", "ignore:an error floor"  # the baselines have one
    assert execute(sys.executable, *quiet, "-c", program, cwd=tmp_path).stderr == ""
    for name, *words in commands(page):
        if name == "python":
            assert execute(sys.executable, *words, cwd=tmp_path).stdout
        else:
            assert onebitpsk(*words, cwd=tmp_path).stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in list(map(anchor_of, headings))


def test_the_citation_names_this_release():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == __version__
