"""What a run found. `Result.to_dict()` is the JSON of the command line and of the store.

These types hold plain numbers and text, so they stay readable without the plugin that made them.
None stands for what is unknown or was not estimated.
"""

from types import GenericAlias
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, create_model

from .declared.blocks import BIASES
from .errors import InputError, unknown

if TYPE_CHECKING:
    from scipy.spatial.transform import Rotation

Triple = tuple[float, float, float]
Sigmas = tuple[float | None, float | None, float | None]
Status = Literal["converged", "not_converged", "skipped", "failed"]
Verdict = Literal["determined", "weak", "undetermined"]
Outcome = Literal["within", "outside", "cannot_tell", "held"]


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="allow", allow_inf_nan=False)


class Channels(_Record):
    """One figure for each thing that sensors measure."""

    range_m: float | None = None
    az_deg: float | None = None
    el_deg: float | None = None
    altitude_m: float | None = None


class Residuals(_Record):
    """RMS distance of the plots from the fitted tracks, without and with the correction."""

    before: Channels = Channels()
    after: Channels = Channels()


class Observations(_Record):
    """Plots in the campaign, those that the solver used, and those that it rejected."""

    read: int = 0
    used: int = 0
    outliers: int = 0


class ReferenceDistance(_Record):
    """RMS distance in metres from the fused track to a held-out reference, at `points` points."""

    before: float | None
    after: float | None
    points: int


class Holdout(_Record):
    """The fit on blocks that the solver did not see. `score` is in sigmas; lower is better."""

    score: float
    residual_rms: Channels
    folds: int


class Change(_Record):
    """The largest turn of any sensor since an earlier `run`, and the largest in combined sigmas."""

    run: int | None
    sensor: str
    degrees: float
    sigmas: float | None


class Tolerance(_Record):
    """Whether the misalignment is within ±`deg`: the worst `outcome`, and each sensor's."""

    deg: float
    outcome: Outcome
    sensors: dict[str, Outcome]


class History(_Record):
    """For each iteration: the solver's own cost, the largest turn, and the error against truth."""

    cost: list[float | None] = Field(default_factory=list)
    change_mrad: list[float | None] = Field(default_factory=list)
    error_mrad: list[float | None] = Field(default_factory=list)


def _keys(name: str, *owners: str) -> Any:
    """A record with the key of each block of these `owners`, and the key of its sigma.

    A block of one part has a number, and one of several a tuple; a target's, one for each name.
    """
    keys: dict[str, Any] = {}
    for block in BIASES:
        for key, number in ((block.key, float), (f"sigma_{block.key}", float | None)):
            own: Any = number if block.size == 1 else GenericAlias(tuple, (number,) * block.size)
            if block.owner in owners:
                own = GenericAlias(dict, (str, own)) if block.owner == "target" else own
                keys[key] = own | None, None
    return create_model(name, __base__=_Record, **keys)


_OwnBiases: Any = _keys("_OwnBiases", "sensor")
_SharedBiases: Any = _keys("_SharedBiases", "network", "target")


class _Orientation(_Record):
    name: str
    kind: str
    fixed: bool
    misalignment_deg: Triple
    orientation_deg: Triple
    rotation: tuple[Triple, Triple, Triple]
    quaternion_xyzw: tuple[float, float, float, float]
    stonesoup_rotation_offset_rad: Triple
    sigma_deg: Sigmas
    formal_sigma_deg: Sigmas


class SensorResult(_OwnBiases, _Orientation):
    """One sensor's calibration. Angles are yaw, pitch, roll; sigmas are about its z, y and x.

    rotation: M·A, from sensor axes to the site's NED. quaternion_xyzw: the same, scalar last.
    stonesoup_rotation_offset_rad: for a Stone Soup sensor in east, north, up.
    noise: what the residuals show. noise_px: that of the angles, for a sensor that reads pixels.
    matched_share: of its plots, unless the names were kept.
    site: where an unsurveyed sensor was found, under the sensors file's headers.
    platform, lever_m: of a moving sensor, with any position offset. Its M·A leads to the body.
    """

    error_mrad: float | None = None
    observations: Observations = Observations()
    unused: dict[str, int] = Field(default_factory=dict)
    residual_rms: Residuals = Residuals()
    noise: Channels = Channels()
    noise_px: float | None = None
    site: dict[str, float] | None = None
    platform: str | None = None
    lever_m: Triple | None = None
    matched_share: float | None = None

    def as_scipy(self) -> "Rotation":
        """The orientation M·A: `apply` takes a vector from sensor axes to NED."""
        from scipy.spatial.transform import Rotation

        return Rotation.from_quat(self.quaternion_xyzw)


class _Outcome(_Record):
    campaign: str | None = None
    run: int | None = None
    solver: str
    solver_version: str | None = None
    options: dict[str, Any] = Field(default_factory=dict)
    settings: dict[str, Any] = Field(default_factory=dict)
    problem_sha256: str | None = None
    iterations: int = 0
    seconds: float = 0.0
    status: Status
    reason: str = ""
    verdict: Verdict | None = None
    warnings: list[str] = Field(default_factory=list)
    notes: list[str] = Field(default_factory=list)
    observations: Observations = Observations()
    unused: dict[str, int] = Field(default_factory=dict)
    residual_rms: Residuals = Residuals()
    error_mrad: float | None = None
    sensors: list[SensorResult] = Field(default_factory=list)


class Result(_SharedBiases, _Outcome):
    """One solver's answer to one problem, scored by the library; docs/results.md has the keys."""

    match: str = "names"
    evident: list[str] | None = None
    clock_epoch_s: float | None = None
    reference_observations: Observations | None = None
    reference_unused: dict[str, int] = Field(default_factory=dict)
    certified: bool | None = None
    tolerance: Tolerance | None = None
    reference_rms_m: ReferenceDistance | None = None
    holdout: Holdout | None = None
    difference_mrad: dict[str, float] = Field(default_factory=dict)
    change: Change | None = None
    reused: bool = False
    history: History = Field(default_factory=History)
    rejected_rows: list[int] = Field(default_factory=list)
    versions: dict[str, str] = Field(default_factory=dict)
    created: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """As strict JSON."""
        return self.model_dump(mode="json")

    @classmethod
    def from_json(cls, text: str | bytes, place: str = "result") -> Self:
        """The inverse of `json.dumps(to_dict())`; `place` names the text in an error."""
        with InputError.from_validation(place):
            return cls.model_validate_json(text)

    def but(self, **changes: Any) -> Self:
        """A copy with other values for some fields."""
        return self.model_copy(update=changes)

    def sensor(self, name: str) -> SensorResult:
        """The calibration of the sensor with this name."""
        by_name = {sensor.name: sensor for sensor in self.sensors}
        if name not in by_name:
            raise InputError(unknown("sensor", name, by_name))
        return by_name[name]
