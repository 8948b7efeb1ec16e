-- constants are folded, NOT moves inwards, and splits outside the range are dropped
select id from trips where not (day < date '2024-06-24' + 7 or tip = 0);
-- | filter tip <> 0 and day >= date '2024-07-01'
-- |   scan trips (2 of 4 splits): id, tip, day

-- a split is kept if any branch of an OR may hold in it
select id from trips where id in (5, 3500000) or zone is null;
-- | filter (id in (5, 3500000)) or (zone is null)
-- |   scan trips (2 of 4 splits): id, zone

-- a NaN may lie above the greatest value, so no split is dropped
select id from trips where fare > 350;
-- | filter fare > 350
-- |   scan trips: id, fare

-- a condition that is never true reads nothing
select id from trips where fare > 5 and 1 = 2;
-- | filter false and fare > 5
-- |   scan trips (0 of 4 splits): id, fare

-- splits are dropped by their boxes, widened by the distance
select id from points where ST_DWithin(ST_Point(8, 5), geometry, 2);
-- | filter st_dwithin('POINT(8 5)', geometry, 2)
-- |   scan points (2 of 4 splits): id, geometry

-- a stored table gets a box filter
select id from saved where ST_Within(geometry, ST_MakeEnvelope(1, 2, 3, 4));
-- | filter st_within(geometry, 'POLYGON((1 2,1 4,3 4,3 2,1 2))')
-- |   box filter geometry 1,2,3,4
-- |     scan saved: id, geometry

-- a cheap condition goes first, but one that may fail stays behind its guard
select id from zones where ST_Area(geometry) > 5 and 10 / borough > 2 and name = 'Soho';
-- | filter name = 'Soho' and st_area(geometry) > 5 and (10 / borough) > 2
-- |   scan zones: id, name, borough, geometry

-- a condition that may fail does not go below a join that would have spared it
select t.id from trips t join zones z on t.zone = z.id where t.tip / t.fare > 0.5 and z.name = 'Soho';
-- | inner hash join on zone = id where (tip / fare) > 0.5
-- |   scan trips: id, zone, fare, tip
-- |   filter name = 'Soho'
-- |     scan zones: id, name

-- a bound on a key goes to both sides
select d.name from trips t join drivers d on t.driver = d.id where d.id < 100;
-- | inner hash join on driver = id
-- |   filter driver < 100
-- |     scan trips: driver
-- |   filter id < 100
-- |     scan drivers: id, name

-- what the branches of an OR share becomes a key, and each side gets what they ask of it
select t.id from trips t, zones z
where (t.zone = z.id and z.name = 'Soho' and t.tip > 5) or (t.zone = z.id and z.name = 'Noho' and t.tip > 9);
-- | inner hash join on zone = id where ((name = 'Soho') and (tip > 5)) or ((name = 'Noho') and (tip > 9))
-- |   filter (tip > 5) or (tip > 9)
-- |     scan trips: id, zone, tip
-- |   filter (name = 'Soho') or (name = 'Noho')
-- |     scan zones: id, name

-- nothing goes into the side that an outer join pads, and its ON drops no kept row
select z.name from zones z left join trips t on t.zone = z.id and z.borough = 1 and t.tip > 5
where coalesce(t.tip, 0) < 9 and z.reach > 1;
-- | filter coalesce(tip, 0) < 9
-- |   left hash join on id = zone where borough = 1
-- |     filter reach > 1
-- |       scan zones: id, name, borough, reach
-- |     filter tip > 5
-- |       scan trips: zone, tip

-- a condition that rejects nulls makes an outer join inner
select z.name from zones z full join trips t on t.zone = z.id where t.tip > 5 and z.reach > 1;
-- | inner hash join on id = zone
-- |   filter reach > 1
-- |     scan zones: id, name, reach
-- |   filter tip > 5
-- |     scan trips: zone, tip

-- a condition on keys goes below a grouping and a window, and none goes below a limit
select * from (
  select zone, n, rank() over (partition by zone order by n) as place
  from (select zone, driver, count(*) as n from (select * from trips limit 99) t group by 1, 2) g
) w where zone = 5 and n > 1;
-- | filter n > 1
-- |   window rank() partition by zone order by n
-- |     aggregate count(*) by zone, driver
-- |       filter zone = 5
-- |         limit 99
-- |           scan trips: zone, driver

-- a condition goes into each input of a union
select * from (select id, name from zones union all select id, name from drivers) u where name = 'Soho';
-- | union all
-- |   filter name = 'Soho'
-- |     scan zones: id, name
-- |   filter name = 'Soho'
-- |     scan drivers: id, name
