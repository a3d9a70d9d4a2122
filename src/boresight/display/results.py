"""One result, or several side by side."""

import shlex
from collections.abc import Sequence

from ..declared.blocks import ANGLES as ANGLES
from ..declared.places import LEVER
from ..result import Channels, Result, SensorResult
from . import tolerance
from .biases import biases
from .listing import Listing, figure, with_sigmas

CHANNEL_LABELS = {
    "range_m": "range (m)",
    "az_deg": "azimuth (°)",
    "el_deg": "elevation (°)",
    "altitude_m": "altitude (m)",
}
_CERTIFIED = {True: "certified", False: "not certified", None: None}
_VERDICTS = {
    "determined": "the data determines every parameter that was asked for.",
    "weak": "some parameters are poorly determined. Read their sigmas before you use them.",
    "undetermined": "the data does not determine these parameters. Use no value that has no sigma.",
}


def headline(result: Result) -> str:
    """Which run this is, and how it ended."""
    where = f"{result.campaign}, run {result.run}: " if result.run else ""
    if result.status == "converged":
        steps = f"{result.iterations} iteration{'s' * (result.iterations != 1)}"
        proof = f" Its minimum is {_CERTIFIED[result.certified]} as global."
        text = f"{where}{result.solver} converged in {steps} and {figure(result.seconds, 2)} s."
        return text + proof * (result.certified is not None)
    return f"{where}{result.solver} {result.status.replace('not_', 'not ')}: {result.reason}"


def verdict(result: Result) -> str:
    """The verdict in a sentence."""
    if result.verdict is None:
        return "There is no result."
    if result.status != "converged":
        return f"Not converged: do not use these values. (They would be {result.verdict}.)"
    return f"{result.verdict.capitalize()}: {_VERDICTS[result.verdict]}"


def nothing_fits(result: Result) -> bool:
    """Whether the run's values mean nothing."""
    return any(warning.startswith("Nothing fits") for warning in result.warnings)


def corrections(result: Result) -> list[Listing]:
    """Each sensor's misalignment, its orientation if that differs, and any further biases."""
    sensors = result.sensors
    names = {"sensor": [sensor.name for sensor in sensors]}
    angles = {
        angle: with_sigmas(
            [sensor.misalignment_deg[axis] for sensor in sensors],
            [sensor.sigma_deg[axis] for sensor in sensors],
            ["± ?" if asked(result, sensor, angle) else "held" for sensor in sensors],
        )
        for axis, angle in enumerate(ANGLES)
    }
    errors = {"error (mrad)": [figure(sensor.error_mrad) for sensor in sensors]}
    title = "Misalignment (°), ± one sigma about the sensor's z, y and x"
    tables = [Listing.of(title, {**names, **angles, **errors, **tolerance.column(result)})]
    pairs = (zip(s.orientation_deg, s.misalignment_deg, strict=True) for s in sensors)
    if any(abs(whole - part) > 1e-9 for pair in pairs for whole, part in pair):
        whole = {
            angle: [f"{sensor.orientation_deg[axis]:z.4f}" for sensor in sensors]
            for axis, angle in enumerate(ANGLES)
        }
        tables.append(
            Listing.of("Orientation (°): mounting and misalignment together", {**names, **whole})
        )
    return tables + biases(result) + stands(sensors)


def stands(sensors: Sequence[SensorResult]) -> list[Listing]:
    """The sites that were found, and the lever arms that were corrected."""
    found = {
        "Sites that were found; their sigmas are those of the positions above": {
            s.name: s.site for s in sensors if s.site
        },
        "Lever arms as corrected: forward, right and down": {
            s.name: dict(zip(LEVER, s.lever_m, strict=True))
            for s in sensors
            if s.lever_m and any(s.position_offset_m or ())
        },
    }
    return [
        Listing.of(
            title,
            {"sensor": list(rows)}
            | {
                key: [f"{row[key]:z.{9 if key.endswith('deg') else 4}f}" for row in rows.values()]
                for key in next(iter(rows.values()))
            },
        )
        for title, rows in found.items()
        if rows
    ]


def asked(result: Result, sensor: SensorResult, angle: str) -> bool:
    """Whether the run was to estimate that angle."""
    words = result.settings.get("estimate", ["rotation"])
    implied = bool({"rotation", "auto"} & set(words)) and (
        sensor.kind in ("3d", "2d") or angle == "yaw"
    )
    return sensor.kind != "range" and (angle in words or implied)


def fit(result: Result) -> Listing:
    """Each sensor's plots, and its residuals before and after."""
    rows: list[SensorResult | Result] = [*result.sensors, result]
    shares = [sensor.matched_share for sensor in result.sensors]
    columns = {
        "sensor": [],  # first, and filled by `residuals`
        "used": [f"{row.observations.used}/{row.observations.read}" for row in rows],
        "outliers": [str(row.observations.outliers) for row in rows],
        "matched": [*("" if s is None else f"{s:.0%}" for s in shares), ""],
    }
    return Listing.of("Plots, and residual RMS before → after", columns | residuals(result))


def residuals(result: Result) -> dict[str, list[str]]:
    """Columns with a row for each sensor, and one for all."""
    rows: list[SensorResult | Result] = [*result.sensors, result]
    columns = {"sensor": [*(sensor.name for sensor in result.sensors), "all"]}
    for key, label in CHANNEL_LABELS.items():
        pairs = [
            (getattr(r.residual_rms.before, key), getattr(r.residual_rms.after, key)) for r in rows
        ]
        columns[label] = [f"{figure(a)} → {figure(b)}" if b is not None else "" for a, b in pairs]
    columns["noise (px)"] = [*(figure(sensor.noise_px) for sensor in result.sensors), ""]
    return columns


def reference_line(result: Result) -> str | None:
    """The distance to a held-out reference."""
    if (distance := result.reference_rms_m) is None:
        return None
    if distance.after is None:
        return "The held-out reference covers no time at which the targets were placed."
    return (
        f"Fused track to the held-out reference: {figure(distance.before)} m RMS before, "
        f"{figure(distance.after)} m after, at {distance.points} points."
    )


def exchange(result: Result, form: str) -> Listing:
    """The orientations in the `form` that another tool takes."""
    title, headers, key = {
        "quaternion": ("Quaternion, sensor to NED, scalar last", "x y z w", "quaternion_xyzw"),
        "stonesoup": (
            "Stone Soup rotation_offset (rad), for east, north, up",
            "roll pitch yaw",
            "stonesoup_rotation_offset_rad",
        ),
        "matrix": ("Rotation matrix M·A, sensor to NED", "x y z", "rotation"),
    }[form]
    rows = [
        (sensor.name, *(f"{value:z.9f}" for value in row))
        for sensor in result.sensors
        for row in (sensor.rotation if form == "matrix" else [getattr(sensor, key)])
    ]
    columns = zip(["sensor", *headers.split()], zip(*rows, strict=True), strict=False)
    return Listing.of(title, dict(columns))


def comparison(results: Sequence[Result]) -> list[Listing]:
    """The solvers by one yardstick."""
    answered = [result for result in results if result.sensors]
    summary = Listing.of(
        "Solvers",
        {
            "solver": [r.solver for r in results],
            "status": [r.status.replace("_", " ") for r in results],
            "verdict": [r.verdict for r in results],
            "global minimum": [_CERTIFIED[r.certified] for r in results],
            "iterations": [r.iterations if r.sensors else None for r in results],
            "time (s)": [figure(r.seconds, 2) if r.sensors else None for r in results],
            "error (mrad)": [figure(r.error_mrad) for r in results],
            "hold-out (σ)": [r.holdout and figure(r.holdout.score, 4) for r in results],
            "to reference (m)": [
                r.reference_rms_m and figure(r.reference_rms_m.after) for r in results
            ],
        },
        words=4,
    )
    if not answered:
        return [summary]
    states: list[Channels] = [answered[0].residual_rms.before]
    states += [result.residual_rms.after for result in answered]
    residuals = Listing.of(
        "Residual RMS",
        {
            "solver": ["(before)", *(r.solver for r in answered)],
            **{
                label: [figure(getattr(s, key)) for s in states]
                for key, label in CHANNEL_LABELS.items()
            },
            "plots used": [None, *(r.observations.used for r in answered)],
        },
    )
    apart = {
        f"{other.solver} ": [figure(r.difference_mrad.get(other.solver)) for r in answered]
        for other in answered
    }
    differences = Listing.of(
        "Difference between solvers (mrad RMS)", {"solver": [r.solver for r in answered], **apart}
    )
    return [summary, residuals] + [differences] * (len(differences.headers) > 1)


def shared_warnings(results: Sequence[Result]) -> list[str]:
    """Each reason and warning once, with the solvers that it is about.

    Of warnings that differ only in their figures, the last solver's stands for all.
    """
    about: dict[str, dict[str, str]] = {}
    for result in results:
        reasons = [f"{result.status}: {result.reason}"] * (not result.sensors)
        for text in reasons + result.warnings:
            key = text.split(": ")[0] if text.startswith("The residuals show") else text
            about.setdefault(key, {})[result.solver] = text
    answered, lines = [result.solver for result in results if result.sensors], []
    for texts in about.values():
        *_, (last, text) = texts.items()
        who = "" if list(texts) == answered else f"{', '.join(texts)}: "
        lines.append(who + text + f" (Figures of {last}.)" * (len(set(texts.values())) > 1))
    return lines


def command(result: Result) -> str:
    """The command that repeats the run."""
    settings = result.settings
    words = ["boresight", "solve", result.campaign or "NAME", "--solver", result.solver]
    for key, value in result.options.items():
        if value is not None:
            words += ["-o", f"{key}={str(value).lower() if type(value) is bool else value}"]
    words += ["--estimate", ",".join(settings.get("estimate", ["rotation"]))]
    for name in settings.get("fix", []):
        words += ["--fix", name]
    for key, flag in (("window_s", "--window"), ("max_gap_s", "--max-gap"), ("match", "--match")):
        words += [flag, str(settings[key])] if settings.get(key) else []
    words += ["--tolerance-deg", str(result.tolerance.deg)] if result.tolerance else []
    words += ["--static"] * bool(settings.get("static"))
    words += [f"--surface={settings['surface']}"] if "surface" in settings else []
    return shlex.join(words + ["--holdout-reference"] * bool(settings.get("holdout_reference")))
