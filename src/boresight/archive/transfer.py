"""A campaign with its runs as a folder of plain files, and back."""

import json
import re
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from ..campaign.campaign import SourceFile, extras
from ..campaign.reading import read_export
from ..campaign.schema import COLUMNS
from ..errors import InputError
from ..files.writing import filling
from ..hooks import describe
from ..result import Result
from ..store.store import Store

MANIFEST = "campaign.json"
_LONGEST_NAME = 255  # bytes


def export(store: Store, name: str, folder: Path) -> list[Path]:
    """Write the tables as CSV, the source files, `runs.json` and `campaign.json`; or nothing."""
    (entry,), campaign, results = store.entries([name]), store.campaign(name), store.runs(name)
    manifest = asdict(entry) | {"summary": store.summary(name)}
    manifest["kept"] = {
        role: [c.name for c in extras(table)] for role, table in campaign.tables.items()
    }
    ours = [f"{role}.csv" for role in COLUMNS] + ["runs.json", MANIFEST]
    contents = {
        _source_path(Path(), number, file.summary): file.content
        for number, file in enumerate(campaign.files, 1)
        if file.content
    }
    for file, data in (
        ("runs.json", [result.to_dict() for result in results]),
        (MANIFEST, manifest),
    ):
        contents[Path(file)] = json.dumps(data, indent=1).encode()
    with filling(folder, ours, mine=_hash_in(folder) == entry.sha256) as draft:
        tables = [Path(path.name) for path in campaign.write(draft)]
        for path, content in contents.items():
            (draft / path).parent.mkdir(exist_ok=True)
            (draft / path).write_bytes(content)
    return [folder / path for path in (*tables, *contents)]


def restore(store: Store, name: str, folder: Path, **about: Any) -> tuple[str, bool]:
    """Import an exported folder with its runs, as `Store.add` does; `about` overrides its own."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        runs = [json.dumps(run) for run in json.loads((folder / "runs.json").read_bytes())]
        summary, sha256 = manifest["summary"], str(manifest["sha256"])
        paths = [_source_path(folder, n, file) for n, file in enumerate(summary["files"], 1)]
        files = tuple(
            SourceFile(described, path.read_bytes() if path.is_file() else b"")
            for described, path in zip(summary["files"], paths, strict=True)
        )
        described = {"files": files, "dated": summary["dated"], "options": summary["options"]}
        about = {
            "date": manifest["date"],
            "tags": list(map(str, manifest["tags"])),
            "note": str(manifest["note"]),
        } | {key: value for key, value in about.items() if value}
        kept = [
            (f"ignore {role}", str(key))
            for role in COLUMNS
            for key in dict(manifest["kept"]).get(role, [])
        ]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{folder}: not a whole export ({describe(error)}); give a folder that boresight "
            "export wrote, or else a sensors file and measurement files"
        ) from None
    tables = {role: path for role in COLUMNS if (path := folder / f"{role}.csv").exists()}
    needed = {role: folder / f"{role}.csv" for role in ("sensors", "measurements")}
    campaign = read_export(needed | tables, kept)
    if campaign.sha256 != sha256:
        raise InputError(
            f"{folder}: the tables were changed after the export, so its runs do not belong to "
            "them; import sensors.csv and measurements.csv as a new campaign"
        )
    results = [Result.from_json(text, str(folder / "runs.json")) for text in runs]
    # Rows keep their numbers, but their lines in the source files are not exported.
    bare: dict[str, Any] = {
        role: table.drop("file", "line") for role, table in campaign.tables.items()
    }
    return store.add(name, replace(campaign, **bare, **described), results=results, **about)


def _source_path(folder: Path, number: int, summary: dict[str, Any]) -> Path:
    safe = re.sub(r"[^\w.-]", "_", summary["name"])[-100:]
    safe = safe.encode()[len(f"{number}-") - _LONGEST_NAME :].decode(errors="ignore")
    return folder / "sources" / f"{number}-{safe}"


def _hash_in(folder: Path) -> str | None:
    try:
        return str(json.loads((folder / MANIFEST).read_bytes())["sha256"])
    except (OSError, ValueError, KeyError, TypeError):
        return None
