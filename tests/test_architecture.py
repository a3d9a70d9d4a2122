import ast
from importlib.util import resolve_name

import pytest

from tests.conftest import ROOT

FLOW = [
    "errors",
    "progress",
    "interrupts",
    "hooks",
    "machine_code",
    "geometry",
    "declared",
    "files",
    "campaign",
    "problem",
    "matching",
    "core",
    "solver",
    "result",
    "scoring",
    "simulation",
    "correction",
    "store",
    "batch",
    "archive",
    "display",
    "report",
    "study",
    "planning",
    "cli",
    "__main__",
    "model",  # frozen for released plugins; last, so that nothing of ours imports it
]
PUBLIC_TO_PLUGINS = {"geometry", "problem", "core", "solver", "progress", "__version__"}
SOURCE = ROOT / "src" / "boresight"


def imports(path, package):
    """The parts after `boresight` of each name that the file imports, anywhere in it."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            base = getattr(node, "module", None) or ""
            base = resolve_name("." * getattr(node, "level", 0) + base, package)
            for alias in node.names:
                first, *rest = f"{base}.{alias.name}".strip(".").split(".")
                if first == "boresight" and rest:
                    yield rest


def test_the_flow_names_every_part():
    parts = {
        path.stem
        for path in SOURCE.iterdir()
        if path.suffix == ".py" or (path / "__init__.py").exists()
    }
    assert parts - {"__init__"} == set(FLOW)


@pytest.mark.parametrize("part", FLOW)
def test_imports_point_only_backwards(part):
    allowed = {*FLOW[: FLOW.index(part) + 1], "__version__"}
    for path in [*SOURCE.glob(f"{part}.py"), *SOURCE.glob(f"{part}/**/*.py")]:
        package = ".".join(path.relative_to(SOURCE.parent).parts[:-1])
        assert {name[0] for name in imports(path, package)} <= allowed, path


def test_plugins_import_only_what_is_public():
    paths = [*ROOT.glob("plugins/*/*/*.py"), *ROOT.glob("examples/*/*.py")]
    assert paths
    for path in paths:
        for name in imports(path, path.parent.name):
            assert name[0] in PUBLIC_TO_PLUGINS and len(name) <= 2, path
