"""What to simulate. The options of `boresight simulate` are derived from these fields."""

from itertools import cycle, islice
from typing import Annotated, Any, Literal, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PositiveFloat

from ..errors import InputError
from ..files.limits import check_memory

Listed = BeforeValidator(
    lambda value: (
        [word.strip().lower() for word in value.split(",")] if type(value) is str else value
    )
)
Kind = Literal["3d", "2d", "altitude", "range-azimuth", "azimuth", "range", "xyz", "pixels"]
Latitude = Annotated[float, Field(ge=-90, le=90)]
_NEEDS = {"focal_error": "pixels", "barometric_gain": "altitude", "transponder_delay_m": "altitude"}
_PLOT_BYTES, _CHANCE_BYTES = 400, 32  # for each plot, and for each that a sensor might have made


class Scenario(BaseModel):
    """Targets fly the paper's legs and turns for 15 minutes over randomly placed sensors.

    Lists are repeated to cover all sensors. An offset, gain or drift is given to every sensor with
    alternating sign; the first sensor's clock stays true.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    sensors: int = Field(4, ge=1, le=1000, description="number of sensors")
    kinds: Annotated[tuple[Kind, ...], Listed] = Field(
        ("3d",),
        min_length=1,
        description=f"comma list of {', '.join(get_args(Kind))}, repeated as needed",
    )
    points: int = Field(91, ge=2, description="scans of each target")
    targets: int = Field(1, ge=1, description="number of targets")
    sigma_range_m: float = Field(10.0, ge=0, description="noise of range and altitude")
    sigma_angle_mrad: float = Field(3.0, ge=0, description="noise of azimuth and elevation")
    bias_deg: float = Field(
        4.0, ge=0, le=90, description="largest misalignment angle; the smallest is a quarter of it"
    )
    any_orientation: bool = Field(False, description="orient the sensors uniformly at random")
    spread: float = Field(1.0, ge=0, description="sites' scatter off a line; 0 puts them on it")
    seen_by: int | None = Field(None, ge=1, description="sensors that see each point [all]")
    outliers: float = Field(0.0, ge=0, lt=1, description="share of plots that are grossly wrong")
    periods: Annotated[tuple[PositiveFloat, ...], Listed] = Field(
        (), description="own clocks: comma list of scan periods in seconds, in place of --points"
    )
    origin: Annotated[tuple[Latitude, float] | None, Listed] = Field(
        None, description="LAT,LON: put the network there on a round Earth"
    )
    range_offset_m: float = Field(0.0, description="range offset")
    range_gain: float = Field(0.0, gt=-1, lt=1, description="range gain")
    time_offset_s: float = Field(0.0, description="clock offset")
    position_offset_m: float = Field(0.0, ge=0, description="scatter of the true sites")
    clock_drift_ppm: float = Field(0.0, ge=-1e5, le=1e5, description="clock drift")
    eccentricity_deg: float = Field(0.0, ge=0, le=10, description="azimuth error, once a turn")
    focal_error: float = Field(0.0, gt=-1, lt=1, description="of the kind pixels; 0.01 is 1 in 100")
    refraction: float = Field(
        0.0, ge=-5, le=5, description="rays' curvature over the Earth's; 0.25 is the 4/3 Earth"
    )
    refractivity: float = Field(
        0.0, ge=0, le=1000, description="ppm by which the air at the sites lengthens ranges"
    )
    barometric_gain: float = Field(
        0.0, gt=-1, lt=1, description="of the kind altitude; -0.04 reads 4 in 100 low"
    )
    transponder_delay_m: float = Field(
        0.0, ge=0, description="of the kind altitude: each target's range is off by up to this"
    )
    correlation_s: float = Field(0.0, ge=0, description="how long the noise lasts along a track")
    reference_sigma_m: PositiveFloat | None = Field(
        None, description="also record a reference track, at 1 Hz, with this noise"
    )
    unsurveyed: int = Field(0, ge=0, description="the last so many sensors have no site")
    moving: int = Field(0, ge=0, description="the first so many sensors ride on platforms")
    surface: float | None = Field(None, description="the targets keep to this height")
    static: bool = Field(False, description="the targets are still marks; give several --targets")
    names: Literal["common", "own", "none"] = Field(
        "common", description="target names: common, own (track numbers that break) or none"
    )
    clutter: float = Field(0.0, ge=0, le=10, description="false plots for each true one")
    seed: int = Field(0, ge=0, description="the same seed gives the same data")

    def __init__(self, **fields: Any) -> None:
        with InputError.from_validation("simulate"):
            super().__init__(**fields)
        if self.unsurveyed + self.moving > self.sensors:
            raise InputError("simulate: --unsurveyed and --moving come to more than --sensors")
        if self.static and self.targets < 3:
            raise InputError("simulate: --static needs three marks or more; try --targets 12")
        if self.static and self.names != "common":
            raise InputError("simulate: still marks need common names; leave --names out")
        if self.clutter and self.names == "common":
            raise InputError("simulate: false plots have no common name; add --names own or none")
        for name, kind in _NEEDS.items():
            if getattr(self, name) and kind not in self.kinds[: self.sensors]:
                flag = name.replace("_", "-")
                raise InputError(f"simulate: no sensor can have --{flag}; add {kind} to --kinds")
        check_memory(
            "simulate: too large a campaign",
            self._memory(),
            "ask for fewer --points, --targets or --sensors, or for longer --periods",
            tables=True,
        )

    def _memory(self) -> float:
        """Roughly the bytes that it takes to draw the campaign and write it."""
        from .draw import DURATION_S

        points, targets = (min(count, 1e30) for count in (self.points, self.targets))
        periods = islice(cycle(self.periods), self.sensors)
        chances = sum(DURATION_S / period + 1 for period in periods) or self.sensors * points
        share = min(self.seen_by or self.sensors, self.sensors) / self.sensors
        share *= 1 + self.clutter
        reference = 0 if self.reference_sigma_m is None else DURATION_S + 1
        return targets * (chances * (_CHANCE_BYTES + share * _PLOT_BYTES) + reference * _PLOT_BYTES)
