-- A misspelt column gets its line, a caret and the nearest name
select id,
       faer
from trips;
-- error: faer
-- error: fare

-- A misspelt table gets the nearest name
select * from tirps;
-- error: trips

-- A misspelt function gets the nearest name
select ST_Aera(geometry) from zones;
-- error: ST_Area

-- A syntax error gets its place, counted in characters
select 'é😀' from trips where where;
-- error: where

-- A name that two tables have is ambiguous
select id from trips, zones;
-- error: ambiguous

-- A subquery in FROM cannot see its neighbours without LATERAL
select * from drivers d, (select * from trips where driver = d.driver) t;
-- error: LATERAL

-- Text and a number are not compared
select * from drivers where name = driver;
-- error: text

-- An aggregate is not allowed in WHERE
select driver from trips where count(*) > 1;
-- error: WHERE

-- WITH RECURSIVE is refused by name
with recursive r(n) as (select 1 union all select n + 1 from r where n < 3) select * from r;
-- postgis: none
-- error: RECURSIVE

-- UPDATE is refused by name
update drivers set name = 'x';
-- postgis: none
-- error: UPDATE

-- FOR UPDATE is refused and not ignored
select * from drivers for update;
-- postgis: none
-- error: FOR UPDATE

-- TABLESAMPLE is refused and not ignored
select * from drivers tablesample system (0);
-- postgis: none
-- error: TABLESAMPLE

-- ON CONFLICT is refused and not ignored
insert into drivers select * from drivers on conflict do nothing;
-- postgis: none
-- error: ON CONFLICT
