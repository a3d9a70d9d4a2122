"""Run the command line from a checkout, where only the dependencies are installed."""

import os
import sys
import tomllib
from importlib import import_module
from pathlib import Path

if __name__ == "__main__":
    root = Path(__file__).resolve().parent
    setup = tomllib.loads((root / "pyproject.toml").read_text(encoding="utf-8"))
    packages = setup["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    sys.path[:0] = [str((root / package).parent) for package in packages]
    bundled = map("=".join, setup["project"]["entry-points"]["boresight"].items())
    os.environ["BORESIGHT_PLUGINS"] = ",".join([*bundled, os.environ.get("BORESIGHT_PLUGINS", "")])
    import_module("boresight.cli").main(prog_name="boresight")
