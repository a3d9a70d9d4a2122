"""`python -m benchmarks [PART]...`, each the name of a file here. Exits 1 on a miss."""

import sys
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from .measuring import missed

PARTS = (
    "solving",
    "peers",
    "scaling",
    "starting",
    "archiving",
    "reading",
    "accuracy",
    "field",
    "signoff",
    "matching",
    "recordings",
)

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        with TemporaryDirectory() as folder:
            import_module(f"benchmarks.{part}").run(Path(folder))
    sys.exit(f"Missed: {'; '.join(missed)}" if missed else 0)
