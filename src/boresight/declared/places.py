"""What a position's three numbers are called, in files and in results."""

FLAT, GEODETIC = ("north_m", "east_m", "down_m"), ("lat_deg", "lon_deg", "height_m")
LEVER = ("lever_x_m", "lever_y_m", "lever_z_m")
