"""A result as a file of this machine."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from geoshard._errors import UsageError
from geoshard._frames import main_geometry, systems_in

_GROUP_BYTES = 64 << 20


@contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    """What is written under the draft's name, and beside it, takes its place only once all of it is on disk."""
    path = path.resolve()
    if not os.access(path.parent, os.W_OK) or path.is_dir():
        raise UsageError(f"Cannot write {path}: it is a folder, or its own folder is missing or read-only.")
    with tempfile.TemporaryDirectory(prefix=".geoshard-", dir=path.parent) as folder:
        yield Path(folder, path.name)
        for written in Path(folder).iterdir():
            with written.open("rb+") as file:
                os.fsync(file.fileno())
            if (target := path.with_name(written.name)).exists():
                shutil.copymode(target, written)
            written.replace(target)


def write_parquet(reader: pa.RecordBatchReader, path: Path) -> None:
    """As GeoParquet 1.1, if it has a geometry."""
    schema = reader.schema
    columns: dict[str, object] = {
        schema.names[at]: {"encoding": "WKB", "geometry_types": [], "crs": crs and crs.to_json_dict()}
        for at, crs in systems_in(schema).items()
    }
    if columns:
        geo = {"version": "1.1.0", "primary_column": main_geometry(schema), "columns": columns}
        schema = schema.with_metadata({"geo": json.dumps(geo)})
    if pa.month_day_nano_interval() in schema.types:
        raise UsageError("Parquet has no type for an interval. Cast it to text, or take its epoch.")
    with pq.ParquetWriter(path, schema) as writer:
        held, size = [], 0
        for batch in reader:
            held.append(batch)
            size += batch.nbytes
            if size >= _GROUP_BYTES:
                writer.write_table(pa.Table.from_batches(held))
                held, size = [], 0
        if held:
            writer.write_table(pa.Table.from_batches(held))


def write_arrow(reader: pa.RecordBatchReader, path: Path) -> None:
    with pa.ipc.new_file(path, reader.schema) as writer:
        for batch in reader:
            writer.write_batch(batch)
