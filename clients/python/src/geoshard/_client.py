"""A client of one cluster."""

import functools
import os
import re
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Protocol, TypeAlias

import grpc
import pandas as pd
import pyarrow as pa

from geoshard._columns import columns_read
from geoshard._connection import Connection, Message
from geoshard._errors import UsageError
from geoshard._files import inputs_of
from geoshard._frames import arrow_of, ipc_of
from geoshard._parameters import parameter_of
from geoshard._result import Result


class ArrowStream(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


FilePath: TypeAlias = str | os.PathLike[str]
Table: TypeAlias = FilePath | Result | pd.DataFrame | ArrowStream

_OPTIONS = "format x y z crs geometry_column delimiter encoding layer types nulls date_order header footer"


@dataclass(frozen=True)
class Dataset:
    """What the cluster has stored under a name."""

    name: str
    rows: int
    columns: tuple[str, ...]
    crs: str | None
    extent: tuple[float, ...] | None


class Client:
    """From `connect` or `start_local`. Close it, or use it in a `with` block."""

    def __init__(self, connection: Connection, progress: bool | None, stop: Callable[[], object] | None = None) -> None:
        self._connection = connection
        self._progress = progress
        self._stop = stop

    def sql(self, text: str, tables: Mapping[str, Table] | None = None, params: Sequence[object] = ()) -> Result:
        """A query, which runs when its rows are asked for. `params` are the values of `$1`, `$2` and so on."""
        if isinstance(params, str | Mapping):
            raise UsageError("The params are a list, with the values of $1, $2 and so on.")
        sources = {name: self._table(table, name, columns_read(text, name)) for name, table in (tables or {}).items()}
        parameters = [parameter_of(value, at + 1) for at, value in enumerate(params)]
        sql = {"text": text, "parameters": parameters, "folder": os.getcwd()}
        return self._result(lambda: {"sql": {**sql, "tables": {name: one._plan() for name, one in sources.items()}}})

    def execute(self, text: str, tables: Mapping[str, Table] | None = None, params: Sequence[object] = ()) -> int:
        """Runs statements such as CREATE TABLE now, and gives the number of rows of the last."""
        return self.sql(text, tables, params).count()

    def table(self, table: Table) -> Result:
        """A data frame, an Arrow stream, files or a stored dataset. It is uploaded once, for any number of queries."""
        return self._table(table, "the table")

    def read(self, path: FilePath, *, on_error: Literal["fail", "skip"] = "fail", **options: str | int) -> Result:
        """Files, with reading options such as `x="lng"`, `crs="EPSG:2263"` or `layer="roads"`."""
        for name in sorted(options.keys() - set(_OPTIONS.split())):
            raise UsageError(f"There is no reading option {name!r}. They are on_error, {_OPTIONS.replace(' ', ', ')}.")
        if on_error not in ("fail", "skip"):
            raise UsageError(f'on_error is "fail" or "skip", not {on_error!r}.')
        given = {**{name: str(value) for name, value in options.items()}, "skip_bad_rows": on_error == "skip"}
        name = os.fspath(path)
        return self._uploaded(lambda upload: inputs_of(name, self._connection, None if self._stop else upload), given)

    def datasets(self) -> list[Dataset]:
        return [
            Dataset(
                one.name,
                one.rows,
                tuple(field.name for field in one.schema.fields),
                one.schema.crs.name or None,
                tuple(one.extent) or None,
            )
            for one in self._connection.call("ListDatasets", {}).datasets
        ]

    def drop(self, name: str) -> None:
        self._connection.call("DropDataset", {"name": name})

    def close(self) -> None:
        self._connection.close()
        if self._stop:
            self._stop()

    def __enter__(self) -> "Client":  # noqa: PYI034
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _result(self, plan: Callable[[], Message]) -> Result:
        return Result(self._connection, plan, self._progress)

    def _table(self, table: Table, name: str, is_read: Callable[[str], bool] = lambda _: True) -> Result:
        if isinstance(table, Result) and table._connection is self._connection:
            return table
        if isinstance(table, str) and re.fullmatch(r"[\w-]+", table) and not Path(table).exists():
            return self._result(lambda: {"dataset": table})
        if isinstance(table, str | os.PathLike):
            return self.read(table)
        if isinstance(table, pd.Series):
            table = table.to_frame(table.name or ("geometry" if table.dtype.name == "geometry" else "value"))
        rows = arrow_of(table, is_read) if isinstance(table, pd.DataFrame) else table
        if not hasattr(rows, "__arrow_c_stream__"):
            raise UsageError(
                f"{name} is a {type(table).__name__}. Give a data frame, an Arrow table, a path or a dataset's name."
            )
        return self._uploaded(
            lambda upload: [{"name": name, "upload": upload(ipc_of(pa.RecordBatchReader.from_stream(rows)))}], {}
        )

    def _uploaded(self, files: Callable[[Callable[..., str]], list[Message]], options: Message) -> Result:
        """The files are sent at the first use, and the driver holds them while any query could name them."""
        uploads: list[str] = []

        def upload(pieces: Iterable[bytes | memoryview]) -> str:
            uploads.append(self._connection.upload(pieces))
            return uploads[-1]

        @functools.cache
        def plan() -> Message:
            own_names = not options.keys() & {"x", "y", "geometry_column"}
            return {
                "read": {"files": files(upload), "options": {**options, "own_names": own_names, "read_dates": True}}
            }

        weakref.finalize(plan, self._connection.forget, uploads)
        return self._result(plan)


def connect(
    address: str,
    *,
    token: str | None = None,
    tls: bool = False,
    tls_ca: FilePath | None = None,
    tls_cert: FilePath | None = None,
    tls_key: FilePath | None = None,
    tls_server_name: str | None = None,
    progress: bool | None = None,
) -> Client:
    """Connects to a driver at `HOST:PORT`.

    The default token is `GEOSHARD_TOKEN`. Any TLS option turns TLS on. By default there is a progress bar in a notebook
    and on a terminal.
    """
    if bool(tls_cert) != bool(tls_key):
        raise UsageError("tls_cert and tls_key go together.")
    pems = [Path(path).read_bytes() if path else None for path in (tls_ca, tls_key, tls_cert)]
    credentials = grpc.ssl_channel_credentials(*pems) if tls or tls_server_name or any(pems) else None
    token = os.environ.get("GEOSHARD_TOKEN") if token is None else token
    connection = Connection(address, token, credentials, tls_server_name)
    try:
        connection.call("Status", {}, timeout=20)
    except BaseException:
        connection.close()
        raise
    return Client(connection, progress)
