"""Data frames to and from Arrow, with their geometry as GeoArrow."""

import json
from collections.abc import Callable, Iterator
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyproj
import shapely

from geoshard._errors import UsageError

_NAME, _METADATA = b"ARROW:extension:name", b"ARROW:extension:metadata"
_BATCH_ROWS = 1 << 16
# A column of these that has a null would otherwise become floats or objects.
_NULLABLE = {pa.int32(): pd.Int32Dtype(), pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}


def arrow_of(frame: pd.DataFrame, is_read: Callable[[str], bool]) -> pa.Table:
    """The levels of an index that have names are columns too. A column that is not read is sent as its name alone."""
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(named) if named else frame
    # With no geometry of its own, one is looked for among all its columns.
    has_shapes = any(dtype.name == "geometry" for dtype in frame.dtypes)
    fields, arrays = [], []
    for name, column in frame.items():
        if has_shapes and column.dtype.name != "geometry" and not is_read(str(name)):
            fields.append(pa.field(str(name), pa.null()))
            arrays.append(pa.nulls(len(frame)))
            continue
        try:
            array, metadata = (
                _shapes(gpd.GeoSeries(column)) if column.dtype.name == "geometry" else (_plain(column), None)
            )
        except pa.ArrowException as error:
            raise UsageError(f'The column "{name}" cannot be sent: {error}. Give its values one type.') from None
        fields.append(pa.field(str(name), array.type, metadata=metadata))
        arrays.append(array)
    return pa.table(arrays, schema=pa.schema(fields))


def _plain(column: "pd.Series[Any]") -> pa.Array:
    array = pa.array(column, from_pandas=True)
    if not pa.types.is_duration(array.type):
        return array
    spans = [
        None if span is None else (0, span.days, (span.seconds * 10**6 + span.microseconds) * 1000)
        for span in array.to_pylist()
    ]
    return pa.array(spans, pa.month_day_nano_interval())


def _shapes(column: gpd.GeoSeries) -> tuple[pa.Array, dict[bytes, bytes]]:
    """Plain points go as their coordinates, which Shapely gives many times faster than their WKB."""
    shapes = np.asarray(column.array)
    system = json.dumps({"crs": column.crs.to_json_dict()} if column.crs else {}).encode()
    try:
        x = shapely.get_x(shapes)  # NaN for whatever is not a point.
    except shapely.errors.GEOSException:
        x = np.array([])  # Some releases of GEOS refuse an empty point.
    if len(x) > 0 and not np.isnan(x).any() and (shapely.get_coordinate_dimension(shapes) == 2).all():
        axes = [pa.field(name, pa.float64(), nullable=False) for name in "xy"]
        points = pa.StructArray.from_arrays([pa.array(x), pa.array(shapely.get_y(shapes))], fields=axes)
        return points, {_NAME: b"geoarrow.point", _METADATA: system}
    return pa.array(shapely.to_wkb(shapes, flavor="iso"), pa.large_binary()), {
        _NAME: b"geoarrow.wkb",
        _METADATA: system,
    }


def ipc_of(reader: pa.RecordBatchReader) -> Iterator[memoryview]:
    """An Arrow stream, in batches small enough for the executors to share."""
    marked = [
        field.with_metadata({"geoshard:type": "interval"}) if field.type == pa.month_day_nano_interval() else field
        for field in reader.schema
    ]
    sink = _Pieces()
    with pa.ipc.new_stream(sink, pa.schema(marked, reader.schema.metadata)) as writer:
        for batch in reader:
            for at in range(0, batch.num_rows, _BATCH_ROWS):
                writer.write_batch(batch.slice(at, _BATCH_ROWS))
                yield from sink.take()
    yield from sink.take()


class _Pieces:
    """A file that keeps what it is given where it lies."""

    closed = False

    def __init__(self) -> None:
        self._pieces: list[memoryview] = []

    def write(self, piece: Any) -> None:
        self._pieces.append(memoryview(piece).cast("B"))

    def take(self) -> list[memoryview]:
        pieces, self._pieces = self._pieces, []
        return pieces


def systems_in(schema: pa.Schema) -> dict[int, pyproj.CRS | None]:
    """The coordinate system of each geometry column, by its position."""
    systems = {}
    for at, field in enumerate(schema):
        # A program that has loaded geoarrow-pyarrow gets the same as an extension type.
        if getattr(field.type, "extension_name", None) == "geoarrow.wkb":
            metadata = field.type.__arrow_ext_serialize__()
        elif (field.metadata or {}).get(_NAME) == b"geoarrow.wkb":
            metadata = field.metadata[_METADATA]
        else:
            continue
        crs = json.loads(metadata).get("crs")
        # GeoPandas has longitude first under either name, and this is the one that its users compare with.
        systems[at] = crs and pyproj.CRS.from_user_input("EPSG:4326" if crs == "OGC:CRS84" else crs)
    return systems


def main_geometry(schema: pa.Schema) -> str | None:
    names: list[str] = [schema.names[at] for at in systems_in(schema)]
    return "geometry" if "geometry" in names else next(iter(names), None)


def pandas_of(table: pa.Table) -> pd.DataFrame:
    systems = systems_in(table.schema)
    columns = {}
    for at, (name, column) in enumerate(zip(table.column_names, table.columns, strict=True)):
        if isinstance(column.type, pa.BaseExtensionType):
            column = pa.chunked_array([chunk.storage for chunk in column.chunks], column.type.storage_type)
        if at in systems:
            columns[name] = gpd.GeoSeries.from_wkb(column.to_numpy(), crs=systems[at])
        elif column.type == pa.month_day_nano_interval() and not any(
            span and span.months for span in column.to_pylist()
        ):
            micros = [span and span.days * 86_400 * 10**6 + span.nanoseconds // 1000 for span in column.to_pylist()]
            columns[name] = pa.array(micros, pa.duration("us")).to_pandas()
        else:
            columns[name] = column.to_pandas(types_mapper=_NULLABLE.get if column.null_count else None)
    return pd.DataFrame(columns)
