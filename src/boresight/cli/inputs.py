"""The options that say which files to read, and how."""

import click

from .options import group, option, pairs

reading = group(
    "reading",
    columns=option(
        "--column",
        "Map a header, as in range_km=Dist; ignore=THEIRS leaves one out.",
        "OURS=THEIRS",
        multiple=True,
        callback=pairs,
    ),
    skip_bad_rows=option("--skip-bad-rows", "Count bad rows and go on.", is_flag=True),
    target=option("--target", "The one target of files without a target column.", "NAME"),
    encoding=option("--encoding", "Of text that is not Unicode, such as cp1250.", "NAME"),
    decimal=option(
        "--decimal", "The decimal mark, if in doubt.", type=click.Choice(["point", "comma"])
    ),
    date_order=option(
        "--date-order", "For dates like 01/02/2024.", type=click.Choice(["dmy", "mdy", "ymd"])
    ),
    timezone=option("--timezone", "Of times that state none, such as Europe/Madrid.", "ZONE"),
    sheet=option("--sheet", "The sheet of a workbook, if several fit.", "NAME"),
    axes=option(
        "--axes",
        "Where x, y and z point: forward, right, down; ROS's; or a camera's.",
        type=click.Choice(["frd", "flu", "rdf"]),
    ),
    crs=option("--crs", "The positions' system, such as EPSG:32632; or local.", "CODE"),
    geoid=option("--geoid", "Sea level above the ellipsoid, or a PROJ grid.", "METRES|GRID"),
)
platforms = option("--platforms", "The poses of the sensors' vehicles.", "FILE", multiple=True)
companions = group(
    "companions",
    reference=option("--reference", "Where targets really were.", "FILE", multiple=True),
    truth=option("--truth", "True orientations, used only to score.", "FILE"),
    platforms=platforms,
)
