import json
import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

from boresight.cli import main
from boresight.hooks import hookimpl, plugins
from tests.world import world

ROOT = Path(__file__).parent.parent


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("BORESIGHT_STORE", raising=False)
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)  # half a second for each child


@pytest.fixture
def cli():
    """Run a command, check its exit status, and return its output; parsed, for --json."""

    def run(*words, status=0, input=None):
        done = CliRunner().invoke(main, list(map(str, words)), input, catch_exceptions=False)
        assert done.exit_code == status, done.output
        assert "unexpected" not in done.stderr
        if "--json" in words and done.stdout:
            return json.loads(done.stdout, parse_constant=pytest.fail)
        return done.output

    return run


@pytest.fixture
def files(tmp_path):
    return world().write(tmp_path / "flight")


@pytest.fixture
def recordings():
    folder = Path(os.environ.get("BORESIGHT_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not (folder / "drone-cameras").is_dir():
        pytest.skip(f"the recordings are not in {folder}; set BORESIGHT_TEST_DATA")
    return folder


@pytest.fixture
def register():
    """Register hooks, given as keywords, for one test."""
    manager, added = plugins().manager, []

    def add(**hooks):
        plugin = type("Plugin", (SimpleNamespace,), {"__hash__": object.__hash__})
        added.append(plugin(**{name: hookimpl(hook) for name, hook in hooks.items()}))
        manager.register(added[-1], f"test{len(added)}")

    yield add
    for plugin in added:
        manager.unregister(plugin)
