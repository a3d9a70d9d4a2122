"""Each page's commands, Python and SQL run, in order, in an empty folder."""

import re
import shlex
import sqlite3
from contextlib import closing

import numpy as np
import pytest

import boresight
from boresight.cli import main
from boresight.result import Result, SensorResult
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SOURCES = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("tests/*/**/test_*.py"))


def text(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def assert_as_quoted(printed, quoted):
    """The same words, and the same estimates to within a sigma."""
    assert all(line in printed for line in quoted.splitlines() if not re.search(r"\d", line))
    found, shown = (np.array(re.findall(r"(\S+\d) ± (\S+)", t), float) for t in (printed, quoted))
    assert (np.abs(found - shown) < shown[:, 1:] * [1, 0.3]).all()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run_and_the_links_lead_somewhere(page, cli, monkeypatch):
    monkeypatch.setattr("boresight.report.page.embed", lambda _: "")  # slow, and in tests/report
    content, names, printed = page.read_text(encoding="utf-8"), {}, ""
    for language, block in re.findall(r"(?ms)^```(sh|python|sql)\n(.*?)^```", content):
        if language == "python":
            exec(block, names)
        elif language == "sql":
            with closing(sqlite3.connect("boresight.db")) as store:
                assert store.execute(block).fetchall() or not block.startswith("SELECT")
        else:
            for line in block.replace("\\\n", "").splitlines():
                program, *words = shlex.split(line, comments=True)
                assert program in ("boresight", "make", "pip")
                if program == "boresight":
                    printed += cli(*words)
    assert "Warning" not in printed
    if re.search(r"(?m)^```text\n[^`]*?^boresight ", content):
        assert f'quoted("{page.name}")' in SOURCES, "no test runs the command of a text block"
    if page.name == "README.md":
        assert_as_quoted(printed, re.search(r"(?ms)^```text\n(.*?)^```", content)[1])
    for link, _, anchor in (t.partition("#") for t in re.findall(r"\]\(([^)]+)", content)):
        target = page.parent / (link or page.name)
        assert target.exists() and (not anchor or anchor in anchors(target)), (link, anchor)
    assert page.name == "README.md" or f"(docs/{page.name})" in PAGES[0].read_text(encoding="utf-8")


def test_the_demo_is_the_example_of_the_readme():
    recipe = re.findall(r"\t\$\(DEMO\) (.*)", (ROOT / "Makefile").read_text())
    assert recipe == re.findall(r"(?m)^boresight (.*)", PAGES[0].read_text(encoding="utf-8")) != []


def test_the_references_are_complete():
    for name, command in main.commands.items():
        assert f"`{name}" in text("commands.md")
        for flag in (flag for option in command.params for flag in option.opts):
            assert not flag.startswith("--") or re.search(rf"{flag}\b(?!-)", text("commands.md")), (
                flag
            )
    for name in boresight.__all__:
        assert getattr(boresight, name) and f"`{name}" in text("python.md"), name
    for key in [*Result.model_fields, *SensorResult.model_fields]:
        assert f"`{key.removeprefix('sigma_')}`" in text("results.md") or f"`{key}`" in text(
            "results.md"
        ), key
