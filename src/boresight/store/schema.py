"""The tables as they are today. Only the revisions in `boresight_migrations` create them."""

from typing import Any

from sqlalchemy import (
    JSON,
    Column,
    Float,
    ForeignKey,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
)

metadata = MetaData()


def _owned(name: str, *columns: Column[Any], **options: Any) -> Table:
    """A table whose rows belong to a campaign, and go with it."""
    owner = ForeignKey("campaigns.id", ondelete="CASCADE")
    key = Column("campaign_id", Integer, owner, primary_key=True)
    return Table(name, metadata, key, *columns, **options)


def _recorded(name: str, keys: str) -> Table:
    """One of a campaign's tables, with each row's number and where it stood in its file."""
    types = dict.fromkeys(("sensor", "target", "platform", "axes", "extra"), Text)
    whole = ("sac", "sic", "file", "line")
    columns = [
        Column(key, types.get(key, Integer if key in whole else Float))
        for key in f"{keys} extra file line".split()
    ]
    return _owned(name, Column("row", Integer, primary_key=True), *columns, sqlite_with_rowid=False)


campaigns = Table(
    "campaigns",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("name", Text, nullable=False, unique=True),
    Column("sha256", Text, nullable=False),
    Column("date", Text, nullable=False),
    Column("note", Text, nullable=False),
    Column("imported", Text, nullable=False),
    Column("sensors", Integer, nullable=False),
    Column("measurements", Integer, nullable=False),
    Column("summary", JSON, nullable=False),
    sqlite_autoincrement=True,
)
tags = _owned("tags", Column("tag", Text, primary_key=True))
files = _owned(
    "files",
    Column("number", Integer, primary_key=True),
    Column("part", Integer, primary_key=True),
    Column("name", Text, nullable=False),
    Column("sha256", Text, nullable=False),
    Column("content", LargeBinary, nullable=False),
)
packed = _owned(  # the measurements again, as Parquet: reading rows takes longer than solving them
    "packed",
    Column("part", Integer, primary_key=True),
    Column("content", LargeBinary, nullable=False),
)
runs = _owned(
    "runs",
    Column("number", Integer, primary_key=True),
    Column("created", Text),
    Column("solver", Text, nullable=False),
    Column("solver_version", Text),
    Column("status", Text, nullable=False),
    Column("verdict", Text),
    Column("problem_sha256", Text),
    Column("options", JSON, nullable=False),
    Column("settings", JSON, nullable=False),
    Column("result", JSON, nullable=False),
)
_PLACE = "north_m east_m down_m lat_deg lon_deg height_m"
_HEIGHTS = "instrument_height_m target_height_m"
RECORDED = {
    "sensors": _recorded(
        "sensors",
        f"sensor {_PLACE} yaw_deg pitch_deg roll_deg sigma_range_m sigma_az_deg sigma_el_deg "
        f"sigma_altitude_m prior_sigma_deg sac sic sigma_site_m {_HEIGHTS} "
        "fx_px fy_px cx_px cy_px k1 k2 p1 p2 k3 sigma_px platform lever_x_m lever_y_m lever_z_m",
    ),
    "measurements": _recorded(
        "measurements",
        "time_s target sensor range_m az_deg el_deg altitude_m "
        f"x_m y_m z_m axes u_px v_px {_HEIGHTS}",
    ),
    "reference": _recorded("reference_points", f"time_s target {_PLACE} sigma_m"),
    "truth": _recorded("truths", "sensor yaw_deg pitch_deg roll_deg"),
    "platforms": _recorded("platforms", f"time_s platform {_PLACE} yaw_deg pitch_deg roll_deg"),
}
