"""Run by test/cluster/python.test.ts, which gives the command and the clusters in the environment."""

import datetime as dt
import gc
import json
import os
import signal
import subprocess
import sys
import threading
import time

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import shapely
from geopandas.testing import assert_geodataframe_equal

import geoshard

GIVEN = json.loads(os.environ["CLUSTERS"])
ENDLESS = "select a, b from generate_series(1, 1000000) a, generate_series(1, 1000000) b"


@pytest.fixture(scope="module")
def geo():
    with geoshard.connect(GIVEN["address"], token="writer", **GIVEN["tls"]) as client:
        yield client


def wait_until_idle(geo):
    for _ in range(300):
        if geo._connection.call("Status", {}).running_jobs == 0:
            return
        time.sleep(0.1)
    pytest.fail("The job is still running.")


def test_a_count_for_each_county_is_that_of_sjoin(geo):
    counties = gpd.read_file(GIVEN["counties"])
    counties = counties[counties.is_valid]
    cities = pd.read_csv(GIVEN["cities"])
    points = gpd.GeoDataFrame(geometry=gpd.points_from_xy(cities.lon, cities.lat), crs=4326)
    text = "select c.id, count(*) from p join c on ST_Within(p.geometry, c.geometry) group by 1"
    found = geo.sql(text, tables={"p": points, "c": counties.to_crs(4326)}).to_pandas()
    assert dict(found.values) == points.sjoin(counties, predicate="within").groupby("id").size().to_dict()


@pytest.mark.parametrize("crs", [None, 4326, 2263, "+proj=laea +lat_0=50 +lon_0=7 +ellps=GRS80"])
@pytest.mark.parametrize(
    "shapes",
    [
        ["POINT (1 2)", "POINT (3 4)", "POINT (5 6)"],
        ["POINT Z (1 2 3)", None, "POINT EMPTY"],
        ["LINESTRING (0 0, 1 1)", None, "MULTIPOLYGON (((0 0, 1 0, 1 1, 0 0)))"],
    ],
)
def test_types_nulls_and_systems_survive_both_ways(geo, crs, shapes):
    frame = gpd.GeoDataFrame(
        {
            "big": pd.array([2**63 - 1, None, 1], "Int64"),
            "small": np.array([1, 2, 3], "int32"),
            "shape": gpd.GeoSeries.from_wkt(shapes, crs=crs),
            "real": [0.1, np.nan, np.inf],
            "flag": pd.array([True, None, False], "boolean"),
            "text": ["007", None, "列"],
            "bytes": [b"\0", None, b""],
            "day": [dt.date(1969, 7, 20), None, dt.date(2024, 2, 29)],
            "at": pd.to_datetime(["2024-01-02 03:04:05.000006", None, "1900-01-01 00:00:00.0"], utc=True).as_unit("us"),
            "span": pd.to_timedelta(["1 day 2 s", None, "-3 us"]).as_unit("us"),
            "other": gpd.GeoSeries.from_wkt(["POINT (9 9)"] * 3, crs=3857),
        },
        geometry="shape",
    )
    back = geo.sql("select * from t order by small", tables={"t": frame}).to_geopandas()
    assert_geodataframe_equal(back, frame)
    assert back.other.crs == "EPSG:3857"


def test_takes_arrow_categories_a_named_index_and_no_rows(geo):
    frame = pd.DataFrame({"kind": pd.Categorical(["b", "a"])}, index=pd.Index([7, 8], name="key"))
    tables = {"f": frame, "a": pa.table({"key": [7], "list": [[1, None]]})}
    rows = geo.sql("select key, kind, cardinality(list) n from f join a using (key)", tables).to_arrow().to_pylist()
    assert rows == [{"key": 7, "kind": "b", "n": 2}]
    empty = geo.table(gpd.GeoDataFrame({"a": pd.array([], "int64")}, geometry=[], crs=2263)).to_geopandas()
    assert (len(empty), list(empty), empty.crs) == (0, ["a", "geometry"], "EPSG:2263")


@pytest.mark.parametrize(
    "text",
    [
        "select FARE from t",
        "select f from t x(f)",
        'select f from "t" as "a b" (f)',
        "select f from t -- renamed\n x(f)",
        "select f from (select * from t) x(f)",
        "select f from (table t) x(f)",
        "select count(*) * 7 from t natural join u",
    ],
)
def test_a_column_is_sent_however_the_text_reaches_it(geo, text):
    frame = gpd.GeoDataFrame({"fare": [7]}, geometry=[shapely.Point(1, 2)])
    assert geo.sql(text, {"t": frame, "u": pa.table({"fare": [7]})}).to_pandas().values.tolist() == [[7]]


def test_a_column_that_no_text_reads_is_not_converted(geo):
    frame = gpd.GeoDataFrame({"fare": [7], "odd": [object()]}, geometry=[shapely.Point(1, 2)])
    assert geo.sql("select sum(fare), count(*) from t", {"t": frame}).to_pandas().values.tolist() == [[7, 1]]
    with pytest.raises(geoshard.UsageError, match='Did you mean "fare"'):
        geo.sql("select faer from t", {"t": frame}).count()
    with pytest.raises(geoshard.UsageError, match='"odd" cannot be sent'):
        geo.table(frame)


def test_parameters_keep_their_types(geo):
    moment = dt.datetime(2024, 1, 2, 3, 4, 5, 6, dt.timezone.utc)
    values = [True, 2**62, 0.5, "'; drop table x; --", b"\0", dt.date(1969, 1, 1), moment, np.int64(3), None]
    text = f"select {', '.join(f'${i + 1} as c{i}' for i in range(len(values)))}"
    assert list(geo.sql(text, params=values).to_arrow().to_pylist()[0].values()) == values
    other = geo.sql("select ST_Area($1), $2::text", params=[shapely.box(0, 0, 2, 3), dt.timedelta(days=1, seconds=2)])
    assert other.to_pandas().values.tolist() == [[6, "1 day 00:00:02"]]


@pytest.mark.parametrize("name", ["a.parquet", "a.arrow", "a.geojson", "a.gpkg", "a.fgb", "a.shp"])
def test_writes_what_geopandas_reads_and_uploads_it_again(geo, tmp_path, name):
    geo.sql("select 7 as n, ST_Transform(ST_Point(-74, 40.5, 4326), 2263) as geometry").write(tmp_path / name)
    readers = {
        "a.parquet": gpd.read_parquet,
        "a.arrow": lambda path: gpd.GeoDataFrame.from_arrow(pa.ipc.open_file(path).read_all()),
    }
    for frame in (readers.get(name, gpd.read_file)(tmp_path / name), geo.read(tmp_path / name).to_geopandas()):
        assert list(frame.n) == [7]
        assert frame.to_crs(4326).geometry[0].coords[0] == pytest.approx((-74, 40.5))


def test_a_write_that_fails_leaves_the_old_file(geo, tmp_path):
    (path := tmp_path / "old.parquet").write_text("old")
    with pytest.raises(geoshard.BadInputError):
        geo.sql("select 1 / (i - 400000) from generate_series(1, 400000) i").write(path)
    assert [one.read_text() for one in tmp_path.iterdir()] == ["old"]


def test_uploads_a_folder_with_its_partitions_and_options(geo, tmp_path):
    for year in (2023, 2024):
        (tmp_path / f"year={year}").mkdir()
        (tmp_path / f"year={year}" / "a.csv").write_text("e;n\n1;2\nbad;3\n")
    with pytest.warns(geoshard.GeoshardWarning, match="Skipped 2 bad rows"):
        frame = geo.read(tmp_path, x="e", y="n", crs="EPSG:2263", on_error="skip").to_geopandas()
    assert (sorted(frame.year), frame.crs) == ([2023, 2024], "EPSG:2263")


def test_a_file_that_the_cluster_sees_is_not_uploaded(geo):
    assert geo.read(GIVEN["cities"])._plan()["read"]["files"][0]["path"] == GIVEN["cities"]


def test_saves_lists_and_drops(geo):
    rows = geo.sql("select 1 as a, ST_Point(1, 2, 4326) as geometry")
    assert (
        rows.save("kept"),
        rows.save("kept", mode="append"),
        geo.execute("insert into kept select * from kept"),
    ) == (1, 1, 2)
    assert geo.datasets() == [geoshard.Dataset("kept", 4, ("a", "geometry"), "EPSG:4326", (1, 2, 1, 2))]
    assert geo.sql("select * from t", {"t": "kept"}).count() == 4
    with pytest.raises(geoshard.AlreadyExistsError):
        rows.save("kept")
    geo.drop("kept")
    assert geo.datasets() == []


def test_raises_typed_errors(geo):
    with pytest.raises(geoshard.UsageError, match=r'no column "b"(?s:.*)\^'):
        geo.sql("select b from (select 1 a) t").to_pandas()
    with pytest.raises(geoshard.NotFoundError):
        geo.table("absent").count()
    with pytest.raises(geoshard.ForbiddenError, match="--file-root"):
        geo.read("/no/such.csv").count()
    with pytest.raises(geoshard.AuthenticationError):
        geoshard.connect(GIVEN["address"], token="wrong", **GIVEN["tls"])
    with pytest.raises(geoshard.UnavailableError, match="TLS"):
        geoshard.connect(GIVEN["address"], token="writer")
    with (
        geoshard.connect(GIVEN["address"], token="reader", **GIVEN["tls"]) as reader,
        pytest.raises(geoshard.ForbiddenError),
    ):
        reader.sql("select 1").save("x")


def test_a_source_that_fails_midway_is_not_taken_as_whole(geo):
    def batches():
        yield pa.record_batch({"a": [1]})
        raise RuntimeError("no more")

    with pytest.raises(Exception, match="no more"):
        geo.table(pa.RecordBatchReader.from_batches(pa.schema({"a": pa.int64()}), batches())).count()


def test_results_stream_and_a_dropped_reader_ends_its_job(geo):
    text = "select a, b from generate_series(1, 1000) a, generate_series(1, 3000) b"
    reader = pa.RecordBatchReader.from_stream(geo.sql(text))
    assert reader.read_next_batch().column_names == ["a", "b"]
    assert geo._connection.call("Status", {}).running_jobs == 1
    del reader
    gc.collect()
    wait_until_idle(geo)


def test_ctrl_c_cancels_the_job(geo):
    threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        geo.sql(f"select sum(a * b) from ({ENDLESS}) t").to_pandas()
    wait_until_idle(geo)


def test_a_notebook_shows_a_table_whose_markup_stays_text(geo):
    page = geo.sql("""select '<script>' as "<b>", i from generate_series(1, 50) i""")._repr_html_()
    assert (page.count("&lt;script&gt;"), page.count("&lt;b&gt;"), "The first 10 rows" in page) == (10, 1, True)


def test_long_work_has_a_progress_bar(capsys, monkeypatch):
    monkeypatch.setattr("geoshard._progress._QUIET_SECONDS", 0)
    with geoshard.connect(GIVEN["address"], token="writer", progress=True, **GIVEN["tls"]) as geo:
        geo.sql("select sum(a * b) from generate_series(1, 4000) a, generate_series(1, 4000) b").to_arrow()
    assert "0/1 return" in capsys.readouterr().err


def test_a_local_cluster_reads_relative_paths_and_dies_with_its_parent(tmp_path):
    (tmp_path / "a.csv").write_text("lon,lat\n1,2\n")
    script = f"""
import os, geoshard
geo = geoshard.start_local(executors=1, command={GIVEN["command"]!r})
print(geo.sql("select * from 'a.csv', b", {{"b": "a.csv"}}).count(), geo._connection.call("Status", {{}}).pid, flush=True)
os._exit(0)"""
    count, pid = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True).split()
    assert count == "1"
    with pytest.raises(ProcessLookupError):
        for _ in range(300):
            os.kill(int(pid), 0)
            time.sleep(0.1)
