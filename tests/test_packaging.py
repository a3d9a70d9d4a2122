import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import boresight
from tests.conftest import ROOT
from tests.world import world


def test_the_wheel_and_a_third_party_solver_run_outside_the_checkout(files, tmp_path):
    install = [
        "install",
        "--quiet",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--target",
        "site",
    ]
    subprocess.run(
        [sys.executable, "-m", "pip", *install, ROOT, ROOT / "examples/boresight-leader"],
        check=True,
    )
    # The solver's machine code is taken over, which numba does only for the very same sources.
    boresight.solve(world().problem())
    core = Path(boresight.__file__).with_name("core")
    shutil.copystat(core / "kernel.py", "site/boresight/core/kernel.py")
    for cached in core.glob("__pycache__/*.nb?"):
        shutil.copy(cached, "site/boresight/core/__pycache__")
    # A bare Python that has the dependencies on its path, but not the editable install's hooks.
    venv.create("bare")
    path = os.pathsep.join([str(tmp_path / "site"), sysconfig.get_path("purelib")])

    def run(*words):
        line = [tmp_path / "bare/bin/python", *words]
        return subprocess.run(
            line, env=os.environ | {"PYTHONPATH": path}, check=True, capture_output=True
        ).stdout

    homes = run("-c", "import boresight_ml as a, boresight_migrations as b; print(a, b)").decode()
    assert homes.count(str(tmp_path / "site")) == 2
    run("-m", "boresight", "import", "c", *files)
    results = {r["solver"]: r for r in json.loads(run("-m", "boresight", "compare", "c", "--json"))}
    assert list(results) == ["als", "leader", "riemannian", "triangulate-align", "ml"]
    assert {result["status"] for result in results.values()} == {"converged"}
    assert results["leader"]["sensors"][0]["misalignment_deg"][0] < 1e-9
    run("-m", "boresight", "report", "c", "--output", "r.html")
    assert "leader" in Path("r.html").read_text()


def test_the_command_line_runs_from_the_checkout():
    printed = subprocess.run(
        [sys.executable, ROOT / "cli.py", "solvers", "--json"], check=True, capture_output=True
    )
    assert [solver["error"] for solver in json.loads(printed.stdout)] == [None] * 4
