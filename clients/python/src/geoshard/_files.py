"""Files as a table. Those that the cluster sees go by their paths, and the others are uploaded."""

import glob
import os
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from geoshard._connection import Connection, Message
from geoshard._errors import ConflictError

Upload = Callable[[Iterable[bytes | memoryview]], str]

_COMPANIONS = {".shp": "dbf shx prj cpg dbt fpt", ".gpkg": "gpkg-wal gpkg-journal", ".csv": "csvt prj"}


def inputs_of(name: str, connection: Connection, upload: Upload | None) -> list[Message]:
    """With no `upload`, the cluster is known to see this machine's files."""
    if re.match(r"(s3|https?)://", name):
        return [{"path": name, "name": name}]
    path = Path(os.path.abspath(os.path.expanduser(name)))
    whole = [{"path": str(path), "name": name}]
    # What this machine lacks, the cluster may have.
    if upload is None or not (found := _found(path)):
        return whole
    if all(connection.call("Locate", {"files": [_described(one) for one in found]}).visible):
        return whole
    return [
        {
            **_sent(one, upload),
            "name": name if one == path else str(one),
            "partition": "/".join(part for part in _folders_below(path, one) if "=" in part),
            "companions": {extension: _sent(other, upload) for extension, other in _companions(one).items()},
        }
        for one in found
    ]


def _found(path: Path) -> list[Path]:
    if path.is_dir():
        below = (one for one in path.rglob("*") if not any(part[0] in "._" for part in one.relative_to(path).parts))
    else:
        below = (Path(one) for one in ([path] if path.exists() else glob.glob(str(path), recursive=True)))
    found = sorted(one for one in below if one.is_file())
    taken = {other for one in found for other in _companions(one).values()}
    return [one for one in found if one not in taken]


def _folders_below(named: Path, file: Path) -> tuple[str, ...]:
    shared = len(Path(os.path.commonpath([named, file])).parts)
    return file.parts[shared:-1]


def _companions(path: Path) -> dict[str, Path]:
    return {
        extension: other
        for extension in _COMPANIONS.get(path.suffix.lower(), "").split()
        for other in (path.with_suffix(f".{extension.upper()}"), path.with_suffix(f".{extension}"))
        if other.is_file()
    }


def _described(path: Path) -> Message:
    stat = path.stat()
    return {
        "path": str(path),
        "bytes": stat.st_size,
        "modified": stat.st_mtime_ns // 10**6,
        "companions": {extension: _described(other) for extension, other in _companions(path).items()},
    }


def _sent(path: Path, upload: Upload) -> Message:
    def pieces() -> Iterator[bytes]:
        before = _described(path)
        with path.open("rb") as file:
            while piece := file.read(1 << 20):
                yield piece
        if _described(path) != before:
            raise ConflictError(f"{path} changed while it was being read. Try again.")

    return {"name": str(path), "upload": upload(pieces())}
