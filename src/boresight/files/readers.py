"""The bundled readers, on the same hook as anyone's, and the call to whichever takes a file."""

from ..errors import BoresightError, InputError
from ..hooks import describe, hookimpl, plugins
from . import asterix
from .source import Source
from .table import Request, Table


class _Tables:
    @hookimpl(trylast=True)
    def boresight_read(self, source: Source, request: Request) -> Table:
        """Takes whatever no other reader wants."""
        from . import sheets, text

        if source.frame is not None:
            return Table(source.frame, "data frame")
        if source.data.startswith(b"PAR1"):
            return sheets.read_parquet(source)
        if source.data.startswith(b"PK\3\4"):
            return sheets.read_workbook(source, request)
        if source.data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(
                f"{source.name}: an old or encrypted Excel file; save it as xlsx or CSV"
            )
        return text.read_text(source, request)


class _Asterix:
    @hookimpl
    def boresight_read(self, source: Source, request: Request) -> Table | None:
        """Takes network captures, and files of data blocks in any framing."""
        return asterix.read_asterix(source, request) if asterix.is_recording(source) else None


tables, asterix_recordings = _Tables(), _Asterix()


def read_table(source: Source, request: Request) -> Table:
    """Ask each reader in turn. Whatever goes wrong in one becomes an error that names the file."""
    from polars.exceptions import PanicException

    try:
        table = plugins().manager.hook.boresight_read(source=source, request=request)
    except InputError as error:
        if broken := ", ".join(plugins().broken):  # it may be the one that reads this file
            error.args = (f"{error} (a plugin is broken: {broken}; see boresight solvers)",)
        raise
    except BoresightError:
        raise
    except (Exception, PanicException) as error:
        raise InputError(
            f"{source.name}: its reader failed ({describe(error):.200}); if the file is damaged, "
            "save or copy it again"
        ) from error
    if not isinstance(table, Table):
        raise InputError(f"{source.name}: a reader returned {type(table).__name__}, not a Table")
    return table
