"""`python -m benchmarks [solving] [archiving] [accuracy]`. Exits 1 if a target is missed."""

import sys
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from .measuring import missed

if __name__ == "__main__":
    for part in sys.argv[1:] or ["solving", "archiving", "accuracy"]:
        with TemporaryDirectory() as folder:
            import_module(f"benchmarks.{part}").run(Path(folder))
    sys.exit(f"Missed: {'; '.join(missed)}" if missed else 0)
