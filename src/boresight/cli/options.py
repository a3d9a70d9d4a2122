"""What the commands share: how they are declared and fail, and their groups of options."""

import functools
import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..declared.blocks import WORDS
from ..errors import BoresightError
from ..hooks import describe
from . import terminal

if TYPE_CHECKING:
    from ..store.store import Store

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
PATH = click.Path(path_type=Path)


def _remember(context: click.Context, option: click.Parameter, value: Any) -> None:
    """Such an option may stand before the command or after it."""
    if value:
        context.meta[f"boresight.{option.name}"] = value


_SHARED: dict[str, Any] = {"expose_value": False, "callback": _remember}
store_option = click.option(
    "--store", type=PATH, help="The store [BORESIGHT_STORE, else boresight.db].", **_SHARED
)
debug_option = click.option("--debug", is_flag=True, help="Show tracebacks.", **_SHARED)


def open_store() -> "Store":
    """The store that the command line names."""
    from ..store.store import Store

    return Store(click.get_current_context().meta.get("boresight.store"))


class _Refusal(click.ClickException):
    exit_code = 2


def command(name: str) -> Callable[[Callable[..., None]], click.Command]:
    """Declare a command that shows progress, and reports an error without a traceback."""

    def declare(function: Callable[..., None]) -> click.Command:
        @functools.wraps(function)
        def guarded(**arguments: Any) -> None:
            try:
                with terminal.showing_progress():
                    function(**arguments)
            except (click.ClickException, click.Abort, click.exceptions.Exit, BrokenPipeError):
                raise
            except Exception as error:
                if click.get_current_context().meta.get("boresight.debug"):
                    raise
                raise _Refusal(terminal.printable(_explain(error))) from None

        declared = click.command(name)(guarded)
        return debug_option(store_option(declared))

    return declare


def _explain(error: Exception) -> str:
    if isinstance(error, BoresightError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory; split the campaign, or use a larger machine"
    return f"unexpected {describe(error)}; run it again with --debug to see where"


def group(keyword: str, **options: tuple[str, dict[str, Any]]) -> Decorator:
    """Options (flags, click's settings) that reach the command as one dict, of those given."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(function)
        def gathered(**arguments: Any) -> Any:
            values = {name: arguments.pop(name) for name in options}
            given = {
                k: v for k, v in values.items() if v is not None and v is not False and v != ()
            }
            return function(**arguments, **{keyword: given})

        wrapped: Callable[..., Any] = gathered
        for name, (flags, settings) in reversed(options.items()):
            wrapped = click.option(*flags.split(), name, **settings)(wrapped)
        return wrapped

    return decorate


def option(flags: str, text: str, metavar: str | None = None, **more: Any) -> Any:
    """One member of a `group`."""
    return flags, {"help": text, "metavar": metavar, **more}


def pairs(_: click.Context, option: click.Parameter, items: tuple[str, ...]) -> Any:
    """The callback of an option whose values have the form KEY=VALUE."""
    for item in items:
        if "=" not in item.strip("="):
            raise click.BadParameter(f"{item!r} must have the form {option.metavar}")
    return tuple(tuple(part.strip() for part in item.split("=", 1)) for item in items)


def _positive(_: click.Context, __: click.Parameter, value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise click.BadParameter(f"it must be a positive number, not {value:g}")
    return value


tolerance = click.option(
    "--tolerance-deg",
    type=float,
    metavar="DEGREES",
    callback=_positive,
    help="Exit 3 unless every angle of misalignment is within this, with its 95% interval.",
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON, and nothing else.")
as_csv = click.option(
    "--csv",
    "csv",
    is_flag=False,
    flag_value="-",
    metavar="[FILE]",
    help="Write CSV to FILE, or print it.",
)
run_number = click.option("--run", type=int, help="Which run [the latest that converged].")
solver_options = click.option(
    "-o",
    "--option",
    "options",
    multiple=True,
    metavar="KEY=VALUE",
    callback=pairs,
    help="A solver's option (see: boresight solvers); SOLVER.KEY picks one solver.",
)
SETTINGS = dict(  # noqa: C408
    fix=option("--fix", "Hold this sensor at its nominal values.", "SENSOR", multiple=True),
    estimate=option(
        "--estimate",
        f"Comma list of {', '.join(WORDS)} [{WORDS[0]}].",
        "LIST",
        multiple=True,
    ),
    match=option(
        "--match",
        "Target names are common to all, each sensor's own, or ignored [chosen from the data].",
        "names|tracks|plots",
    ),
    window_s=option(
        "--window", "Span of four knots of a track [from the data].", "SECONDS", type=float
    ),
    max_gap_s=option("--max-gap", "Longest gap within a track [2.5 scans].", "SECONDS", type=float),
    holdout_reference=option(
        "--holdout-reference", "Use the reference only to score.", is_flag=True
    ),
    static=option("--static", "The targets are marks that stand still.", is_flag=True),
    surface=option(
        "--surface", "The targets move at this height, in metres.", "HEIGHT", type=float
    ),
)
settings = group("settings", **SETTINGS)
about = group(
    "about",
    date=option("--date", "The campaign's date [from its times, else today].", "YYYY-MM-DD"),
    tags=option("--tag", "A tag; may be repeated.", "TAG", multiple=True),
    note=option("--note", "A note to keep with it.", "TEXT"),
)
filters = group(
    "filters",
    tags=option("--tag", "Only campaigns with this tag.", "TAG", multiple=True),
    sensors=option("--sensor", "Only campaigns with this sensor.", "SENSOR", multiple=True),
    since=option("--since", "Only campaigns of this date or later.", "YYYY-MM-DD"),
    until=option("--until", "Only campaigns of this date or earlier.", "YYYY-MM-DD"),
)
workers = group(
    "workers",
    jobs=option("--jobs -j", "Local processes [1].", "N", type=click.IntRange(1, 1024)),
    scheduler=option("--scheduler", "Use the Dask cluster at this address.", "ADDRESS"),
    timeout=option("--timeout", "Give up on one task after this long.", "SECONDS", type=float),
)
