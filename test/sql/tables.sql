-- The tables of answers/*.sql, made by the same text in geoshard and in PostGIS.

-- Old Town and Harbour share the edge x = 4. Park lies inside Old Town.
create table zones as
select id, name, borough, wkt::geometry as geometry from (values
  (1, 'Old Town', 'west', 'POLYGON((0 0, 4 0, 4 4, 0 4, 0 0))'),
  (2, 'Harbour', 'east', 'POLYGON((4 0, 8 0, 8 4, 4 4, 4 0))'),
  (3, 'Park', 'west', 'POLYGON((1 1, 2 1, 2 2, 1 2, 1 1))'),
  (4, 'Island', 'east', 'POLYGON((20 20, 22 20, 22 22, 20 22, 20 20))'),
  (5, 'Planned', null, 'POLYGON EMPTY'),
  (6, 'Unmapped', null, null)
) as made(id, name, borough, wkt);

-- Trip 3 starts on that edge, and trip 6 in no zone.
create table trips as
select id, driver, fare::float8 as fare, began::timestamp as began, began::timestamp + minutes * interval '1 minute' as ended,
       pickup::geometry as pickup, dropoff::geometry as dropoff
from (values
  (1, 1, 10, '2024-01-05 08:00', 12, 'POINT(1.5 1.5)', 'POINT(6 2)'),
  (2, 1, 25.5, '2024-01-31 23:50', 30, 'POINT(3 3)', 'POINT(1 3)'),
  (3, 2, 10, '2024-02-01 09:15', 5, 'POINT(4 2)', 'POINT(21 21)'),
  (4, 2, null, '2024-02-10 18:00', 45, 'POINT(6 1)', 'POINT(7 3)'),
  (5, 2, 40, '2024-02-29 07:30', null, 'POINT(7 3)', null),
  (6, null, 7.25, '2024-03-02 12:00', 8, 'POINT(12 2)', 'POINT(3 1)'),
  (7, 9, 15, '2024-03-15 12:00', 20, null, 'POINT(5 1)'),
  (8, 3, 10, null, null, 'POINT EMPTY', 'POINT(1.5 1.5)')
) as made(id, driver, fare, began, minutes, pickup, dropoff);

-- Driver 4 has no trip, and trip 7 has no known driver.
create table drivers as
select * from (values (1, 'Ada', null, 1), (2, 'Bo', 1, 2), (3, 'Cy', 1, 1), (4, 'Di', 2, null)) as made(driver, name, boss, zone);

-- Stops 2 and 3 are equally far from stop 1, and stop 5 is at the same place as stop 4.
create table stops as
select id, line, reach::float8 as reach, ST_Point(x, y) as geometry from (values
  (1, 'red', 1, 2, 2), (2, 'red', 2, 4, 2), (3, 'blue', 0, 2, 4), (4, 'blue', null, 7, 2), (5, 'red', 5, 7, 2)
) as made(id, line, reach, x, y);

create table nothing as select id, pickup as geometry from trips where false;
