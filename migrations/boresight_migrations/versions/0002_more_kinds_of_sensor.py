"""Lenses, lever arms, survey heights, pixels and x, y, z; and the poses of platforms.

Columns are added in place. A batch alteration would copy every row, and lose WITHOUT ROWID.
"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    heights = "instrument_height_m target_height_m"
    lens = "fx_px fy_px cx_px cy_px k1 k2 p1 p2 k3 sigma_px"
    for table, text, numbers in (
        ("sensors", "platform", f"sigma_site_m {heights} {lens} lever_x_m lever_y_m lever_z_m"),
        ("measurements", "axes", f"x_m y_m z_m u_px v_px {heights}"),
    ):
        op.add_column(table, sa.Column(text, sa.Text))
        for name in numbers.split():
            op.add_column(table, sa.Column(name, sa.Float))
    pose = "time_s north_m east_m down_m lat_deg lon_deg height_m yaw_deg pitch_deg roll_deg"
    owner = sa.ForeignKey("campaigns.id", ondelete="CASCADE")
    op.create_table(
        "platforms",
        sa.Column("campaign_id", sa.Integer, owner, primary_key=True),
        sa.Column("row", sa.Integer, primary_key=True),
        sa.Column("platform", sa.Text),
        *(sa.Column(name, sa.Float) for name in pose.split()),
        sa.Column("file", sa.Integer),
        sa.Column("line", sa.Integer),
        sa.Column("extra", sa.Text),
        sqlite_with_rowid=False,
    )
