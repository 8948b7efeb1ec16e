"""Writes TPC-H's tables as Parquet, and its queries as queries.json, with DuckDB's tpch extension: SCALE FOLDER."""
import json
import pathlib
import sys

import duckdb
import duckdb_extension_tpch

scale, folder = float(sys.argv[1]), pathlib.Path(sys.argv[2])
connection = duckdb.connect()
connection.load_extension(str(next(pathlib.Path(duckdb_extension_tpch.__path__[0]).rglob("tpch.duckdb_extension"))))
connection.execute(f"CALL dbgen(sf = {scale})")
for (table,) in connection.execute("SHOW TABLES").fetchall():
    connection.table(table).write_parquet(str(folder / f"{table}.parquet"))
queries = connection.execute("SELECT query FROM tpch_queries() ORDER BY query_nr").fetchall()
(folder / "queries.json").write_text(json.dumps([text for (text,) in queries]))
