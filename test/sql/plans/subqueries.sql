-- zones with no point in them
select name from zones z where not exists (select from points p where ST_Within(p.geometry, z.geometry) limit 1);
-- | anti spatial join on (geometry, geometry) contains
-- |   scan zones: name, geometry
-- |   scan points: geometry

-- IN is a semi join, which goes to the table that it filters
select t.id from trips t join drivers d on t.driver = d.id where d.home in (select id from zones where name = 'Soho');
-- | inner hash join on driver = id
-- |   scan trips: id, driver
-- |   semi hash join on home = id
-- |     scan drivers: id, home
-- |     filter name = 'Soho'
-- |       scan zones: id, name

-- NOT IN is one anti join where statistics show no nulls
select name from drivers where id not in (select driver from trips);
-- | anti hash join on id = driver
-- |   scan drivers: id, name
-- |   scan trips: driver

-- NOT IN with nulls asks a summary whether there are any
select name from zones where id not in (select zone from trips);
-- | anti nested-loop join
-- |   anti hash join on id = zone
-- |     scan zones: id, name
-- |     scan trips: zone
-- |   limit 1
-- |     distinct zone is null
-- |       filter zone is null
-- |         scan trips (1 of 4 splits): zone

-- NOT IN on a row tries every pair only for the rows with a null
select name from zones where (id, reach) not in (select zone, tip from trips);
-- | anti hash join on case when reach is null then true else null end = always where ((id = zone) and (reach = tip)) is null
-- |   anti nested-loop join where ((id = zone) and (reach = tip)) is null
-- |     anti hash join on id = zone and reach = tip
-- |       scan zones: id, name, reach
-- |       scan trips: zone, tip
-- |     filter (zone is null) or (tip is null)
-- |       scan trips: zone, tip
-- |   project true as always
-- |     scan trips: zone, tip

-- ALL compares with an extreme
select id from trips where driver > all (select home from drivers);
-- | anti nested-loop join where driver <= max
-- |   scan trips: id, driver
-- |   aggregate max(home)
-- |     scan drivers: home

-- a correlated count is grouped by its key, and is 0 for a missing group
select (select count(*) + 1 from trips t where t.zone = z.id) as n from zones z;
-- | project coalesce(count, 0) + 1 as ?column?
-- |   left hash join on id = zone
-- |     scan zones: id
-- |     aggregate count(*) by zone
-- |       scan trips: zone

-- few outer rows choose the groups that are computed
select (select max(fare) from trips t where t.driver = d.id) as most from drivers d where name = 'Ada';
-- | project max
-- |   left hash join on id is not distinct from id
-- |     shared outer rows
-- |       filter name = 'Ada'
-- |         scan drivers: id, name
-- |     aggregate max(fare) by id
-- |       inner hash join on id = driver
-- |         distinct id
-- |           shared outer rows, as above
-- |         scan trips: driver, fare

-- a spatially correlated count is an indexed join, grouped by the outer row
select (select count(*) from points p where ST_Intersects(p.geometry, z.geometry)) as n from zones z;
-- | project coalesce(count, 0) as count
-- |   left hash join on ordinal is not distinct from ordinal
-- |     scan zones: ordinal
-- |     aggregate count(*) by ordinal
-- |       inner spatial join on (geometry, geometry) intersects
-- |         scan zones: geometry, ordinal
-- |         scan points: geometry

-- a correlated limit is a rank
select name, fare from zones z, lateral (select fare from trips where zone = z.id order by fare desc limit 3) t;
-- | inner hash join on id = zone
-- |   scan zones: id, name
-- |   filter row_number <= 3
-- |     window row_number() partition by zone order by fare desc, ordinal
-- |       scan trips: zone, fare, ordinal

-- any other correlation goes through the distinct outer values
select (select sum(x) from (select id as x from boroughs where id < d.home union select d.home) u) as total
from drivers d;
-- | project sum
-- |   left hash join on home is not distinct from home
-- |     scan drivers: home
-- |     aggregate sum(x) by home
-- |       distinct home, x
-- |         union all
-- |           inner nested-loop join where id < home
-- |             shared outer values
-- |               distinct home
-- |                 scan drivers: home
-- |             scan boroughs: id
-- |           shared outer values, as above

-- a scalar subquery keeps its check for a second row
select (select name from zones z where z.id = d.home) as zone from drivers d;
-- | single hash join on home = id
-- |   scan drivers: home
-- |   scan zones: id, name

-- a lateral unnest needs no join
select id, tag from places, lateral (select upper(t) as tag from unnest(tags) t) u;
-- | project upper(t) as tag
-- |   unnest tags as t
-- |     scan places: id, tags
