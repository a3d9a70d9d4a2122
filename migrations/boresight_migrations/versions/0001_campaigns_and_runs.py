"""Campaigns with their tags, source files and four tables; and runs."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "campaigns",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("name", sa.Text, nullable=False, unique=True),
        *_columns(sa.Text, "sha256 date note imported", nullable=False),
        *_columns(sa.Integer, "sensors measurements", nullable=False),
        *_columns(sa.JSON, "summary", nullable=False),
        sqlite_autoincrement=True,
    )
    _create("tags", _columns(sa.Text, "tag", primary_key=True))
    _create(
        "files",
        _columns(sa.Integer, "number part", primary_key=True)
        + _columns(sa.Text, "name sha256", nullable=False)
        + _columns(sa.LargeBinary, "content", nullable=False),
    )
    _create(
        "packed",
        _columns(sa.Integer, "part", primary_key=True)
        + _columns(sa.LargeBinary, "content", nullable=False),
    )
    _create(
        "runs",
        _columns(sa.Integer, "number", primary_key=True)
        + _columns(sa.Text, "solver status", nullable=False)
        + _columns(sa.Text, "created solver_version verdict problem_sha256")
        + _columns(sa.JSON, "options settings result", nullable=False),
    )
    place, angles = "north_m east_m down_m lat_deg lon_deg height_m", "yaw_deg pitch_deg roll_deg"
    sigmas = "sigma_range_m sigma_az_deg sigma_el_deg sigma_altitude_m prior_sigma_deg"
    for name, texts, numbers, integers in (
        ("sensors", "sensor", f"{place} {angles} {sigmas}", "sac sic"),
        ("measurements", "target sensor", "time_s range_m az_deg el_deg altitude_m", ""),
        ("reference_points", "target", f"time_s {place} sigma_m", ""),
        ("truths", "sensor", angles, ""),
    ):
        columns = _columns(sa.Integer, "row", primary_key=True) + _columns(sa.Text, texts)
        columns += _columns(sa.Float, numbers) + _columns(sa.Integer, f"{integers} file line")
        _create(name, columns + _columns(sa.Text, "extra"), sqlite_with_rowid=False)


def _columns(kind: Any, names: str, **options: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, **options) for name in names.split()]


def _create(name: str, columns: list[sa.Column[Any]], **options: Any) -> None:
    owner = sa.ForeignKey("campaigns.id", ondelete="CASCADE")
    key = sa.Column("campaign_id", sa.Integer, owner, primary_key=True)
    op.create_table(name, key, *columns, **options)
