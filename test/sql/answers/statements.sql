-- CREATE TABLE AS stores a table with no geometry, and INSERT adds to it
create table totals as select driver, sum(fare) as fares from trips where driver < 3 group by driver;
insert into totals values (7, 1);
insert into totals (fares) select max(fare) from trips;
select * from totals;
-- | driver | fares |
-- | 1      | 35.5  |
-- | 2      | 50    |
-- | 7      | 1     |
-- | NULL   | 40    |

-- A stored table keeps several geometries, lists and intervals
create table legs as select id, pickup, dropoff, ended - began as took, array[id, driver] as pair from trips where id in (1, 5);
select * from legs;
-- | id | pickup         | dropoff    | took                               | pair   |
-- | 1  | POINT(1.5 1.5) | POINT(6 2) | {months: 0, days: 0, seconds: 720} | [1, 1] |
-- | 5  | POINT(7 3)     | NULL       | NULL                               | [5, 2] |

-- INSERT may read the table that it adds to
create table doubled as select 1 as n;
insert into doubled select n + 1 from doubled;
insert into doubled select n + 2 from doubled;
select n from doubled;
-- | n |
-- | 1 |
-- | 2 |
-- | 3 |
-- | 4 |

-- CREATE OR REPLACE may read the table that it replaces
create table replaced as select 1 as n;
create or replace table replaced as select n + 1 as m from replaced;
select * from replaced;
-- postgis: select 2 as m
-- | m |
-- | 2 |

-- IF NOT EXISTS leaves a table alone
create table if not exists drivers as select 1 as n;
select count(*) from drivers;
-- | count |
-- | 4     |

-- CREATE TABLE does not replace a table
create table drivers as select 1 as n;
-- error: drivers
-- error: already

-- An INSERT that fails
insert into drivers select 10 / (driver - 4), name, boss, zone from drivers;
-- error: by zero

-- has added nothing
select count(*) from drivers;
-- | count |
-- | 4     |

-- INSERT refuses too many columns
insert into drivers values (1, 'a', 1, 1, 1);
-- error: INSERT

-- A dropped table is gone
create table brief as select 1 as n;
drop table brief;
drop table if exists brief;
select * from brief;
-- error: brief

-- COPY writes Parquet with two geometries
copy (select id, pickup, dropoff from trips where id in (1, 5)) to '{folder}/copied.parquet';
select * from '{folder}/copied.parquet';
-- postgis: select id, pickup, dropoff from trips where id in (1, 5)
-- | id | pickup         | dropoff    |
-- | 1  | POINT(1.5 1.5) | POINT(6 2) |
-- | 5  | POINT(7 3)     | NULL       |

-- COPY writes CSV with no geometry
copy (select * from drivers) to '{folder}/copied.csv';
select * from '{folder}/copied.csv';
-- postgis: select * from drivers
-- | driver | name | boss | zone |
-- | 1      | Ada  | NULL | 1    |
-- | 2      | Bo   | 1    | 2    |
-- | 3      | Cy   | 1    | 1    |
-- | 4      | Di   | 2    | NULL |

-- DESCRIBE gives the columns of a query
describe select id, line, reach, ST_SetSRID(geometry, 4326) as place from stops;
-- postgis: none
-- | column | type     | crs       |
-- | id     | integer  | NULL      |
-- | line   | text     | NULL      |
-- | reach  | double   | NULL      |
-- | place  | geometry | EPSG:4326 |

-- A mistake in a later statement stops the script before it starts
create table never as select 1 as n;
selec 2;
-- error: selec 2

-- so its first table was not made
select * from never;
-- error: never
