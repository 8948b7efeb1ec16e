"""Counts the points in each county, from GeoDataFrames, with GeoPandas and through the client. Prints the times."""

import json
import statistics
import sys
import time

import geopandas as gpd
import geoshard
import pandas as pd

points_path, counties_path, store, *command = sys.argv[1:]
rows = pd.read_csv(points_path)
points = gpd.GeoDataFrame(rows.drop(columns=["lon", "lat"]), geometry=gpd.points_from_xy(rows.lon, rows.lat), crs=4326)
counties = gpd.read_file(counties_path)
counties.geometry = counties.make_valid(method="structure", keep_collapsed=False)
SQL = "select c.id, count(*) from points p join counties c on ST_Within(p.geometry, c.geometry) group by 1"


def timed(count):
    """Each run has fresh frames, so that none finds an index or an upload of the one before."""
    times = []
    for _ in range(5):
        own = [
            frame.set_geometry(gpd.GeoSeries(frame.geometry.to_numpy().copy(), crs=4326))
            for frame in (points, counties)
        ]
        start = time.perf_counter()
        answer = count(*own)
        times.append(time.perf_counter() - start)
    return statistics.median(times), answer


def with_sjoin(left, right, predicate):
    return left.sjoin(right, predicate=predicate).groupby("county").size().to_dict()


peers = {
    "within": timed(lambda p, c: with_sjoin(p, c.rename(columns={"id": "county"}), "within")),
    "contains": timed(lambda p, c: with_sjoin(c.rename(columns={"id": "county"}), p, "contains")),
}
with geoshard.start_local(executors=2, store=store, command=command) as geo:
    ours, answer = timed(lambda p, c: dict(geo.sql(SQL, tables={"points": p, "counties": c}).to_pandas().values))
if any(answer != theirs for _, theirs in peers.values()):
    sys.exit("The counts differ from GeoPandas's.")
print(json.dumps({"ours": ours, **{name: seconds for name, (seconds, _) in peers.items()}}))
