-- each airport's nearest other airport
select a.id, b.id as other, ST_Distance(a.geometry, b.geometry) as away
from airports a join airports b on ST_KNN(a.geometry, b.geometry, 1) and a.id <> b.id;
-- | project distance as away
-- |   inner nearest join on (geometry, geometry) the 1 nearest on the plane where id <> id, measuring
-- |     scan airports: id, geometry
-- |     scan airports: id, geometry, ordinal

-- each airport's nearest in another state, as PostGIS writes it
select a.id, n.away from airports a left join lateral (
  select b.geometry <-> a.geometry as away from airports b where b.state <> a.state order by 1 limit 1
) n on true;
-- | project distance as away
-- |   left nearest join on (geometry, geometry) the 1 nearest on the plane where state <> state, measuring
-- |     scan airports: id, state, geometry
-- |     scan airports: state, geometry, ordinal

-- as a scalar subquery, with a key
select (select b.id from airports b where b.state = a.state order by ST_Distance(a.geometry, b.geometry) limit 1) as near
from airports a;
-- | left nearest join on (geometry, geometry) the 1 nearest on the plane and state = state
-- |   scan airports: state, geometry
-- |   scan airports: id, state, geometry, ordinal

-- under an aggregate in a subquery
select (select avg(d) from (select p.geometry <-> a.geometry as d from points p order by 1 limit 5) n) as mean
from airports a;
-- | project avg
-- |   left hash join on ordinal is not distinct from ordinal
-- |     scan airports: ordinal
-- |     aggregate avg(d) by ordinal
-- |       project distance as d
-- |         inner nearest join on (geometry, geometry) the 5 nearest on the plane, measuring
-- |           scan airports: geometry, ordinal
-- |           scan points: geometry, ordinal

-- a WHERE above an ON applies after the rank
select a.id from points p join airports a on ST_KNN(a.geometry, p.geometry, 3, true) where p.id > 5 and a.state = 'OH';
-- | filter id > 5
-- |   inner nearest join on (geometry, geometry) the 3 nearest on the sphere
-- |     filter state = 'OH'
-- |       scan airports: id, state, geometry
-- |     scan points: id, geometry, ordinal

-- a WHERE beside it applies before the rank, with its joins and subqueries
select a.id from airports a, zones z, boroughs b
where ST_KNN(a.geometry, z.geometry, 3) and z.borough = b.id and z.id in (select home from drivers);
-- | inner nearest join on (geometry, geometry) the 3 nearest on the plane
-- |   scan airports: id, geometry
-- |   semi hash join on id = home
-- |     inner hash join on borough = id
-- |       scan zones: id, borough, geometry, ordinal
-- |       scan boroughs: id, ordinal
-- |     scan drivers: home

-- the nearest to a constant
select id from airports where ST_KNN(ST_Point(1, 2), geometry, 3);
-- | inner nearest join on ('POINT(1 2)', geometry) the 3 nearest on the plane
-- |   values: 1 row
-- |   scan airports: id, geometry, ordinal

-- ST_KNN under OR
select a.id from airports a join points p on ST_KNN(a.geometry, p.geometry, 1) or a.id = p.id;
-- error: ST_KNN is the condition of a join

-- ST_KNN in the select list
select ST_KNN(a.geometry, p.geometry, 1) from airports a, points p;
-- error: ST_KNN is the condition of a join

-- ST_KNN within one table
select id from airports where ST_KNN(geometry, geometry, 1);
-- error: needs its two geometries from the two sides

-- ST_KNN with a count for each row
select a.id from airports a join points p on ST_KNN(a.geometry, p.geometry, a.id);
-- error: constant whole number of neighbours

-- ST_KNN in an outer join that keeps the neighbours
select a.id from points p left join airports a on ST_KNN(a.geometry, p.geometry, 1);
-- error: an outer join can keep only that side
