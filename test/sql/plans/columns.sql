-- a top-N computes its other columns for the winners alone
select ST_AsText(geometry) as text from zones order by reach desc limit 5 offset 2;
-- | project st_astext(geometry, 15) as text
-- |   limit 5 offset 2
-- |     top 7 by key desc, ordinal
-- |       scan zones: reach, geometry, ordinal

-- a large limit leaves the sort
select id from trips order by tip limit 60000;
-- | limit 60000
-- |   sort by key, ordinal
-- |     scan trips: id, tip, ordinal

-- a limit goes into each input of a union
select id from zones union all select id from trips limit 5;
-- | limit 5
-- |   union all
-- |     limit 5
-- |       scan zones: id
-- |     limit 5
-- |       scan trips: id

-- a sort that nothing sees is dropped
select count(*) from (select * from trips order by fare) t;
-- | aggregate count(*)
-- |   scan trips

-- what a filter has computed is not computed again
select ST_Buffer(geometry, 5) as wide, ST_Area(ST_Buffer(geometry, 5)) as area from zones
where borough = 1 and ST_Area(ST_Buffer(geometry, 5)) > 100;
-- | project st_buffer as wide, st_area as area
-- |   filter st_area > 100
-- |     project st_area(st_buffer) as st_area
-- |       project st_buffer(geometry, 5, '') as st_buffer
-- |         filter borough = 1
-- |           scan zones: borough, geometry

-- what only a branch computes stays in its branch
select case when id > 0 then 9 / id * 2 end as a, case when id > 1 then 9 / id * 2 end as b from zones;
-- | project case when id > 0 then (9 / id) * 2 else null end as a, case when id > 1 then (9 / id) * 2 else null end as b
-- |   scan zones: id

-- a scan reads WKB as geometry
select ST_X(ST_GeomFromWKB(pickup)) as x from trips;
-- | project st_x(pickup) as x
-- |   scan trips: pickup as geometry

-- a scan reads one field of a struct
select (names).primary from places;
-- | project names.Primary as primary
-- |   scan places: names.Primary

-- count(DISTINCT) is two groupings
select zone, count(distinct driver) from trips group by zone;
-- | aggregate count(driver) by zone
-- |   distinct zone, driver
-- |     scan trips: zone, driver

-- a WITH query that is used twice is computed once, with the columns that either use reads
with totals as (select zone, sum(fare) as fares, sum(tip) as tips, count(*) as n from trips group by zone)
select zone from totals where fares = (select max(tips) from totals);
-- | inner hash join on fares = max
-- |   shared totals
-- |     aggregate sum(fare), sum(tip) by zone
-- |       scan trips: zone, fare, tip
-- |   aggregate max(tips)
-- |     shared totals, as above

-- a WITH query that only reads is read again for each use
with shapes as (select id, ST_GeomFromWKB(pickup) as shape from trips)
select count(*) from shapes a join shapes b on ST_Touches(a.shape, b.shape) where a.id < 10;
-- | aggregate count(*)
-- |   inner spatial join on (pickup, pickup) touches
-- |     filter id < 10
-- |       scan trips (1 of 4 splits): id, pickup as geometry
-- |     scan trips: pickup as geometry
