"""The command line under a narrow code page, and what it loads to look at a store."""

import csv
import os
import subprocess
import sys

import polars as pl

import boresight
from tests.world import world

NAMES = {"s1": "Łódź", "s2": "東京", "s3": "Ørland", "s4": "Київ"}
LOOK = """
import sys
from boresight.cli import main
for words in sys.argv[1:]:
    main(words.split(), standalone_mode=False)
    assert "numba" not in sys.modules, words
"""


def test_csv_keeps_names_under_a_code_page_and_looking_loads_no_compiler(cli):
    tables = (table.with_columns(pl.col("sensor").replace(NAMES)) for table in world().tables())
    boresight.Store().add("c", boresight.read_campaign(*tables))
    cli("solve", "c")
    looks = ["show c --csv", "--help", "list", "show c", "show c --about", "show c --outliers"]
    looks += ["show c --json", "show c --as matrix", "history Ørland", "export c out", "check"]
    done = subprocess.run(
        [sys.executable, "-c", LOOK, *looks],
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr
    rows = csv.DictReader(line.decode() for line in done.stdout.splitlines()[:5])
    assert [row["sensor"] for row in rows] == list(NAMES.values())
