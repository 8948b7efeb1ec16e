"""A query, and the ways to get its rows."""

import html
import io
import os
import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, Literal

import geopandas as gpd
import pandas as pd
import pyarrow as pa

from geoshard._connection import Connection, Message
from geoshard._errors import GeoshardWarning, UnavailableError, UsageError
from geoshard._frames import main_geometry, pandas_of
from geoshard._output import draft_of, write_arrow, write_parquet
from geoshard._progress import ProgressBar

_SHOWN_ROWS = 10
_TEXT_FORMATS = {".csv": "CSV", ".tsv": "TSV", ".geojson": "GEOJSON", ".geojsonl": "GEOJSONL"}
_ARROW_WRITERS = {".parquet": write_parquet, ".arrow": write_arrow, ".feather": write_arrow}
_GDAL_FORMATS = (".gpkg", ".fgb", ".shp")


class Result:
    """Rows that have yet to be computed. Each method that gives or writes them runs the query."""

    def __init__(self, connection: Connection, plan: Callable[[], Message], progress: bool | None) -> None:
        self._connection = connection
        self._plan = plan
        self._progress = progress
        self._preview: pd.DataFrame | None = None

    def to_arrow(self) -> pa.Table:
        """All the rows, with each geometry as `geoarrow.wkb`."""
        with closing(self._data("ARROWS")) as data:
            return pa.ipc.open_stream(b"".join(data)).read_all()

    def to_pandas(self) -> pd.DataFrame:
        """All the rows, with each geometry as a column of Shapely's that knows its coordinate system."""
        return pandas_of(self.to_arrow())

    def to_geopandas(self, geometry: str | None = None) -> gpd.GeoDataFrame:
        """The active geometry is the one that is named, or else the column `geometry`, or else the first."""
        table = self.to_arrow()
        active = geometry or main_geometry(table.schema)
        if active is None:
            raise UsageError("The result has no geometry. Select one, or use to_pandas().")
        return gpd.GeoDataFrame(pandas_of(table), geometry=active)

    def batches(self) -> pa.RecordBatchReader:
        """The rows as they come. The job runs no faster than they are read, and ends when the reader is dropped."""
        return pa.ipc.open_stream(io.BufferedReader(_Stream(self._data("ARROWS"))))

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.batches().__arrow_c_stream__(requested_schema)

    def count(self) -> int:
        return int(self._summary({"count": {}}).rows)

    def explain(self) -> str:
        """The plan, in words."""
        return str(self._summary({"fetch": {}, "explain": True}).explanation)

    def limit(self, count: int) -> "Result":
        plan = self._plan
        return Result(self._connection, lambda: {"limit": {"input": plan(), "count": count}}, self._progress)

    def save(self, name: str, mode: Literal["create", "replace", "append"] = "create") -> int:
        """Indexes the rows and stores them on the cluster. Gives their number."""
        if mode not in ("create", "replace", "append"):
            raise UsageError(f'The mode is "create", "replace" or "append", not {mode!r}.')
        return int(self._summary({"save": {"name": name, "mode": f"SAVE_MODE_{mode.upper()}"}}).rows)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Writes a file of this machine in the format of its extension. It appears whole or not at all."""
        extension = Path(path).suffix.lower()
        known = [*_ARROW_WRITERS, *_TEXT_FORMATS, *_GDAL_FORMATS]
        if extension not in known or "://" in os.fspath(path):
            raise UsageError(
                f"Name a local file that ends in one of {', '.join(known)}. The cluster writes others with COPY."
            )
        with draft_of(Path(path)) as draft:
            if extension in _GDAL_FORMATS:
                self.to_geopandas().to_file(draft)
                return
            with closing(self._data(_TEXT_FORMATS.get(extension, "ARROWS"))) as data:
                if extension in _ARROW_WRITERS:
                    _ARROW_WRITERS[extension](pa.ipc.open_stream(io.BufferedReader(_Stream(data))), draft)
                else:
                    with draft.open("wb") as file:
                        file.writelines(data)

    def _repr_html_(self) -> str:
        if self._preview is None:
            self._preview = self.limit(_SHOWN_ROWS + 1).to_pandas()
        shown = self._preview.head(_SHOWN_ROWS).astype(object)
        cells = shown.where(shown.notna(), "").map(
            lambda value: text if len(text := str(value)) <= 60 else f"{text[:59]}…"
        )
        more = f"<p>{html.escape(f'The first {_SHOWN_ROWS} rows.')}</p>" if len(self._preview) > _SHOWN_ROWS else ""
        return f"{cells.to_html(index=False, escape=True)}{more}"

    def __repr__(self) -> str:
        return "<geoshard.Result: run it with to_pandas(), to_geopandas(), to_arrow(), write() or save()>"

    def _responses(self, action: Message) -> Generator[Any, None, None]:
        request = {"plan": self._plan(), **action}
        with (
            closing(ProgressBar(self._progress)) as bar,
            closing(self._connection.stream("Execute", [request])) as responses,
        ):
            response = None
            for response in responses:
                for warning in response.warnings:
                    warnings.warn(warning, GeoshardWarning, stacklevel=4)
                if response.HasField("progress"):
                    bar.show(response.progress.stage, response.progress.done, response.progress.tasks)
                yield response
        if response is None or not response.HasField("summary"):
            raise UnavailableError("The driver ended the result before it was complete.")

    def _summary(self, action: Message) -> Any:
        with closing(self._responses(action)) as responses:
            return list(responses)[-1].summary

    def _data(self, name: str) -> Generator[bytes, None, None]:
        with closing(self._responses({"fetch": {"format": f"RESULT_FORMAT_{name}"}})) as responses:
            yield from (response.data for response in responses if response.data)


class _Stream(io.RawIOBase):
    """Pieces of bytes as a file."""

    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces = pieces
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, target: Any) -> int:
        self._rest = self._rest or memoryview(next(self._pieces, b""))
        length = min(len(target), len(self._rest))
        target[:length] = self._rest[:length]
        self._rest = self._rest[length:]
        return length
