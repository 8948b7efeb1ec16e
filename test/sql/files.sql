-- The files of answers/*.sql, written by DuckDB.

-- Structs, lists and maps, laid out as in Overture's places.
copy (
  select * from (values
    (1, {'primary': 'Café Zoë', 'common': map {'fr': 'Café Zoé'}}, ['cafe', 'bar'],
     [{'dataset': 'osm', 'confidence': 0.75::double}, {'dataset': 'meta', 'confidence': 0.5}],
     {'xmin': 1::float, 'xmax': 1::float}, 'POINT(1 3)'::geometry),
    (2, {'primary': 'Dock', 'common': null}, [], [{'dataset': 'osm', 'confidence': null}], {'xmin': 6, 'xmax': 6}, 'POINT(6 3)'::geometry),
    (3, null, null, null, null, null)
  ) as made(id, names, categories, sources, bbox, geometry)
) to '{folder}/places.parquet';

-- Two geometries as plain binary columns, as in SpatialBench's trips.
copy (
  select * from (values
    (1, 12.50::decimal(15, 2), ST_AsWKB('POINT(1 1)'::geometry), ST_AsWKB('POINT(4 5)'::geometry)),
    (2, 0.10, ST_AsWKB('POINT(6 1)'::geometry), null)
  ) as made(t_key, t_fare, t_from, t_to)
) to '{folder}/rides.parquet';

copy (select * from (values ('00501', 'Holtsville', 9007199254740993), ('10001', 'New York', 2)) as made(zip, "Town", big))
to '{folder}/zips.csv';

copy (select * from (values ('a', 1.5, 1.5), ('b', 6, 2)) as made(name, east, north)) to '{folder}/marks.txt' (delimiter ';');

copy (select range as n from range(0, 3)) to '{folder}/numbers-1.parquet';
copy (select range as n from range(3, 5)) to '{folder}/numbers-2.parquet';
