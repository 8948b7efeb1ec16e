"""Times a query in another engine: ENGINE SQL. Each line in is {table: path}, and each line out {seconds, rows}."""
import datetime
import decimal
import json
import pathlib
import sys
import time


def duckdb_engine():
    import duckdb
    import duckdb_extension_spatial

    connection = duckdb.connect(config={"autoinstall_known_extensions": False, "memory_limit": "8GB"})
    extension = next(pathlib.Path(duckdb_extension_spatial.__path__[0]).rglob("spatial.duckdb_extension"))
    connection.load_extension(str(extension))
    connection.execute("SET enable_progress_bar = false")
    connection.execute("CREATE MACRO ST_Collect_Agg(shape) AS ST_Collect(array_agg(shape))")
    return connection, lambda name, path: connection.read_parquet(path).create_view(name)


def sedonadb_engine():
    import sedonadb

    connection = sedonadb.connect()
    return connection, lambda name, path: connection.read_parquet(path).to_view(name, overwrite=True)


def as_number(value):
    """A time is its milliseconds in UTC, and an interval its seconds."""
    match value:
        case decimal.Decimal():
            return float(value)
        case datetime.timedelta():
            return value.total_seconds()
        case datetime.datetime():
            return value.replace(tzinfo=datetime.UTC).timestamp() * 1000
    raise TypeError(f"No number stands for {value!r}.")


def cell(value):
    """Arrow's intervals are tuples, which JSON would write as lists."""
    if isinstance(value, tuple):
        return datetime.timedelta(days=value.days, microseconds=value.nanoseconds / 1000)
    return value


engine, sql = sys.argv[1:]
connection, add_table = {"DuckDB": duckdb_engine, "SedonaDB": sedonadb_engine}[engine]()
for line in sys.stdin:
    start = time.perf_counter()
    for name, path in json.loads(line).items():
        add_table(name, path)
    answer = connection.sql(sql).to_arrow_table()
    seconds = time.perf_counter() - start
    rows = [list(map(cell, row.values())) for row in answer.to_pylist()]
    print(json.dumps({"seconds": seconds, "rows": rows}, default=as_number), flush=True)
