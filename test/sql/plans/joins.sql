-- tables are joined along their keys, smallest result first, whatever their order in the text
select count(*) from trips t, boroughs b, drivers d, zones z
where t.driver = d.id and d.home = z.id and z.borough = b.id and b.name = 'Queens';
-- | aggregate count(*)
-- |   inner hash join on driver = id
-- |     scan trips: driver
-- |     inner hash join on id = home
-- |       inner hash join on id = borough
-- |         filter name = 'Queens'
-- |           scan boroughs: id, name
-- |         scan zones: id, borough
-- |       scan drivers: id, home

-- joins are reordered across a WITH query
with driven as (select d.home as zone, t.fare as paid from trips t join drivers d on t.driver = d.id)
select sum(paid) from driven join zones z on zone = z.id where z.name = 'Soho';
-- | aggregate sum(paid)
-- |   inner hash join on driver = id
-- |     scan trips: driver, fare
-- |     inner hash join on zone = id
-- |       scan drivers: id, home
-- |       filter name = 'Soho'
-- |         scan zones: id, name

-- IS NOT DISTINCT FROM is a key
select count(*) from zones z join drivers d on z.name is not distinct from d.name and d.home <> z.id;
-- | aggregate count(*)
-- |   inner hash join on name is not distinct from name where home <> id
-- |     scan zones: id, name
-- |     scan drivers: name, home

-- a key that may fail is not computed where its guard is false
select d.id from drivers d left join zones z on d.home <> 0 and d.id / d.home = z.id;
-- | left hash join on case when home <> 0 then id / home else null end = id where home <> 0
-- |   scan drivers: id, home
-- |   scan zones: id

-- a predicate in WHERE with its arguments the other way round
select z.name from zones z, points p where ST_CoveredBy(p.geometry, z.geometry);
-- | inner spatial join on (geometry, geometry) covers
-- |   scan zones: name, geometry
-- |   scan points: geometry

-- a spatial condition beside a key, in a full join
select z.name from zones z full join points p on z.id = p.id and ST_Centroid(z.geometry) && p.geometry;
-- | full spatial join on (st_centroid(geometry), geometry) boxes meet and id = id
-- |   scan zones: id, name, geometry
-- |   scan points: id, geometry

-- two spatial joins are preferred to a join on an inequality
select count(*) from zones a, zones b, trips t
where a.id <> b.id and ST_Within(ST_GeomFromWKB(pickup), a.geometry) and ST_DWithin(ST_GeomFromWKB(pickup), b.geometry, 1);
-- | aggregate count(*)
-- |   inner spatial join on (pickup, geometry) distance within 1 on the plane where id <> id
-- |     inner spatial join on (geometry, pickup) contains
-- |       scan zones: id, geometry
-- |       scan trips: pickup as geometry
-- |     scan zones: id, geometry

-- a distance under a limit is a distance join, whose measure serves above it
select ST_DistanceSphere(p.geometry, a.geometry) as metres from airports a join points p
on 500 >= ST_DistanceSphere(a.geometry, p.geometry);
-- | project distance as metres
-- |   inner spatial join on (geometry, geometry) distance within 500 on the sphere, measuring
-- |     scan airports: geometry
-- |     scan points: geometry

-- a strict limit is tested again
select a.id from airports a join points p on ST_Distance(a.geometry, p.geometry) < 2;
-- | inner spatial join on (geometry, geometry) distance within 2 on the plane where st_distance(geometry, geometry) < 2
-- |   scan airports: id, geometry
-- |   scan points: geometry

-- a distance for each row widens that side's boxes
select z.name from zones z join points p on ST_DWithin(p.geometry, z.geometry, z.reach);
-- | inner spatial join on (st_expand(geometry, (least(greatest(reach, 0), 1e+150) * 1.000000001) + 1e-9), geometry) boxes meet where st_dwithin(geometry, geometry, reach)
-- |   scan zones: name, reach, geometry
-- |   scan points: geometry

-- ST_Equals still matches two empty geometries
select a.id from airports a join points p on ST_Equals(a.geometry, p.geometry);
-- | inner spatial join on (case when st_isempty(geometry) then 'POINT(0 0)' else geometry end, case when st_isempty(geometry) then 'POINT(0 0)' else geometry end) equals where st_isempty(geometry) = st_isempty(geometry)
-- |   scan airports: id, geometry
-- |   scan points: geometry

-- a geometry that the join needs is not computed again above it
select ST_Area(ST_Buffer(a.geometry, 1)) as area from airports a join points p on ST_Intersects(ST_Buffer(a.geometry, 1), p.geometry);
-- | project st_area(st_buffer) as area
-- |   inner spatial join on (st_buffer, geometry) intersects
-- |     project st_buffer(geometry, 1, '') as st_buffer
-- |       scan airports: geometry
-- |     scan points: geometry

-- zones with no point in them, by a left join
select z.name from zones z left join points p on ST_Contains(z.geometry, p.geometry) where p.geometry is null;
-- | anti spatial join on (geometry, geometry) contains
-- |   scan zones: name, geometry
-- |   scan points: geometry

-- the three busiest zones of each month
select * from (
  select name, month, rank() over (partition by month order by count(*) desc) as place
  from (select extract(month from day) as month, pickup from trips) t
  join zones z on ST_Within(ST_GeomFromWKB(pickup), z.geometry) group by 1, 2
) ranked where place <= 3;
-- | filter place <= 3
-- |   window rank() partition by month order by count desc
-- |     aggregate count(*) by name, month
-- |       inner spatial join on (pickup, geometry) within
-- |         project extract('month', day::timestamp) as month
-- |           scan trips: day, pickup as geometry
-- |         scan zones: name, geometry
