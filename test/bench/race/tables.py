"""Writes the race's Parquet files that SpatialBench's generator does not: FOLDER POINTS CITIES COUNTIES COUNTRIES."""
import pathlib
import sys

import geopandas
import numpy
import pandas
import shapely

ZONE_RADIUS_DEGREES = 1.0
ZONE_VERTICES = 200

folder, points_csv, cities_csv, counties_json, countries_json = map(pathlib.Path, sys.argv[1:])


def save(name, frame):
    frame.to_parquet(folder / f"{name}.parquet", index=False, row_group_size=120_000)
    return frame


def read_points(path, columns):
    rows = pandas.read_csv(path, keep_default_na=False)
    return geopandas.GeoDataFrame(rows[columns], geometry=geopandas.points_from_xy(rows.lon, rows.lat), crs=4326)


def read_areas(path):
    """The peers disagree about invalid polygons, so the race has none."""
    frame = geopandas.read_file(path)[["name", "geometry"]]
    frame.geometry = frame.make_valid(method="structure", keep_collapsed=False)
    return frame[~frame.is_empty].rename_axis("id").reset_index()


def meander(coordinates):
    """Moves each vertex by a smooth function of its place, so that neighbours' borders wind together."""
    x, y = coordinates.T
    for waves in (6, 29, 131, 499):
        x, y = x + numpy.cos(waves * y) / (7 * waves), y + numpy.cos(waves * x) / (7 * waves)
    return numpy.column_stack([x, y])


def surroundings(cities):
    """For each city, the land that is nearer to it than to any other, up to a limit."""
    cells = cities.voronoi_polygons().to_frame("geometry").sjoin(cities, predicate="contains")
    cells = cells[~cells.index.duplicated()]
    discs = shapely.buffer(cities.geometry.values[cells.index_right], ZONE_RADIUS_DEGREES)
    straight = shapely.intersection(shapely.make_valid(cells.geometry.values), discs)
    straight = shapely.segmentize(straight, shapely.length(straight) / ZONE_VERTICES)
    winding = shapely.transform(straight, meander)
    return cells["name"], numpy.where(shapely.is_valid(winding), winding, straight)


save("points", read_points(points_csv, ["id", "fare"]))
save("countries", read_areas(countries_json))
counties = save("counties", read_areas(counties_json))
names, shapes = surroundings(save("cities", read_points(cities_csv, ["id", "name"])))

# Like SpatialBench's own zones, these are plain WKB in no spatial order.
zones = pandas.DataFrame({
    "z_name": [*(counties["name"] + " County"), *names],
    "z_boundary": shapely.to_wkb([*counties.geometry, *shapes]),
}).sample(frac=1, random_state=1)
zones.insert(0, "z_zonekey", range(1, len(zones) + 1))
zones.to_parquet(folder / "zone.parquet", index=False, row_group_size=20_000)
