"""A hook that would never be called is named."""

from pathlib import Path

import pytest

from boresight.hooks import plugins

SOLVERS = "def boresight_solvers(): return [Solver('own', '1', '', print)]"


@pytest.fixture
def install(monkeypatch, tmp_path):
    def load(*lines):
        head = "from boresight.solver import Solver, hookimpl"
        Path(f"{tmp_path.name}.py").write_text("\n".join([head, *lines]))
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.setenv("BORESIGHT_PLUGINS", f"house={tmp_path.name}")
        plugins.cache_clear()

    yield load
    plugins.cache_clear()


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["@hookimpl", "def boresight_solver(): ..."], "did you mean 'boresight_solvers'"),
        (["@hookimpl", "def read(source): ..."], "unknown hook 'read'"),
        (["@hookimpl(specname='boresight_raed')", "def f(): ..."], "mean 'boresight_read'"),
        ([SOLVERS], "boresight_solvers is never called; mark it"),
        (["def boresight_reads(source): ..."], "and name it boresight_read"),
    ],
)
def test_a_plugin_without_a_working_hook_is_broken(install, cli, lines, words):
    install(*lines)
    assert words in {entry["name"]: entry["error"] for entry in cli("solvers", "--json")}["house"]


def test_one_misspelt_hook_is_a_warning_and_the_other_works(install, cli, files):
    install("@hookimpl", SOLVERS, "@hookimpl", "def boresight_reader(source): ...")
    assert cli("import", "c", *files).count("plugin house, unknown hook 'boresight_reader'") == 1
    found = {entry["name"]: entry["error"] for entry in cli("solvers", "--json")}
    assert found["own"] is None and "house" not in found


def test_an_optional_hook_and_an_imported_module_are_no_faults(install, cli):
    install("import os as boresight_read", "@hookimpl(optionalhook=True)", "def of_others(): ...")
    assert "house" not in cli("solvers")


def test_a_file_that_a_broken_plugin_may_have_read_says_so(install, cli, files):
    install("import no_such_module")
    Path("day.plots").write_text("<1;2>")
    assert "plugin is broken: house" in cli("import", "c", files[0], "day.plots", status=2)
