"""The first release, installed beside this checkout, as a yardstick for speed."""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

COMMIT = "55cb231"
ROOT = Path(__file__).parent.parent


def released_python() -> Path:
    """The interpreter of an environment that holds `COMMIT`; it is made on first use.

    BORESIGHT_RELEASED names another folder for it. Run it with `-I`, which ignores PYTHONPATH.
    """
    folder = Path(os.environ.get("BORESIGHT_RELEASED", ROOT / ".venv-released"))
    python = folder / "bin" / "python"
    if not (folder / "bin" / "boresight").exists():
        with TemporaryDirectory() as source:
            archive = subprocess.check_output(["git", "archive", COMMIT], cwd=ROOT)
            subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
            subprocess.run([sys.executable, "-m", "venv", folder], check=True)
            install = ["-I", "-m", "pip", "install", "--quiet", f"{source}[asterix]"]
            subprocess.run([python, *install], check=True)
    return python
