-- A scalar subquery is a value
select id from trips where fare > (select avg(fare) from trips);
-- | id |
-- | 2  |
-- | 5  |

-- A scalar subquery with no row is null
select (select id from nothing) as id;
-- | id   |
-- | NULL |

-- A scalar subquery with two rows fails
select name, (select id from trips t where t.driver = d.driver) from drivers d;
-- error: more than one row

-- The count of an empty group is 0 in a correlated subquery
select name, (select count(*) from trips t where t.driver = d.driver) as n from drivers d;
-- | name | n |
-- | Ada  | 2 |
-- | Bo   | 3 |
-- | Cy   | 1 |
-- | Di   | 0 |

-- A filter on that count finds the empty group
select name from drivers d where (select count(*) from trips t where t.driver = d.driver) = 0;
-- | name |
-- | Di   |

-- An expression over the aggregates of an empty group is computed
select name, (select coalesce(max(fare), -1) + count(*) from trips t where t.driver = d.driver) as x from drivers d;
-- | name | x    |
-- | Ada  | 27.5 |
-- | Bo   | 43   |
-- | Cy   | 11   |
-- | Di   | -1   |

-- With GROUP BY an empty group has no row
select name, (select count(*) from trips t where t.driver = d.driver group by t.driver) as n from drivers d;
-- | name | n    |
-- | Ada  | 2    |
-- | Bo   | 3    |
-- | Cy   | 1    |
-- | Di   | NULL |

-- HAVING may remove the one row of an aggregate
select name, (select count(*) from trips t where t.driver = d.driver having count(*) < 2) as n from drivers d;
-- | name | n    |
-- | Ada  | NULL |
-- | Bo   | NULL |
-- | Cy   | 1    |
-- | Di   | 0    |

-- NOT IN is never true of a list with a null
select name from drivers where driver not in (select driver from trips);
-- | name |

-- NOT IN without the null
select name from drivers where driver not in (select driver from trips where driver is not null);
-- | name |
-- | Di   |

-- NOT IN of no rows is true even of a null
select name from drivers where boss not in (select id from nothing);
-- | name |
-- | Ada  |
-- | Bo   |
-- | Cy   |
-- | Di   |

-- IN has three values
select name, boss in (select driver from trips where id > 2) as with_null, boss in (select 1) as without from drivers;
-- | name | with_null | without |
-- | Ada  | NULL      | NULL    |
-- | Bo   | NULL      | true    |
-- | Cy   | NULL      | true    |
-- | Di   | true      | false   |

-- A correlated NOT IN sees only its own nulls
select name from drivers d where 25.5 not in (select fare from trips t where t.driver = d.driver);
-- | name |
-- | Cy   |
-- | Di   |

-- IN takes several columns
select id from trips where (driver, fare) in (select driver, min(fare) from trips group by driver);
-- | id |
-- | 1  |
-- | 3  |
-- | 7  |
-- | 8  |

-- NOT IN of several columns is true where one of them surely differs
select id from trips where (driver, fare) not in (select 2, null::float8);
-- | id |
-- | 1  |
-- | 2  |
-- | 7  |
-- | 8  |

-- EXISTS does not repeat a row
select name from drivers d where exists (select from trips t where t.driver = d.driver);
-- | name |
-- | Ada  |
-- | Bo   |
-- | Cy   |

-- EXISTS under OR
select name from drivers d where boss is null or not exists (select from trips t where t.driver = d.driver and fare > 5);
-- | name |
-- | Ada  |
-- | Di   |

-- EXISTS of an aggregate is always true
select name from drivers d where exists (select max(id) from trips t where t.driver = d.driver);
-- | name |
-- | Ada  |
-- | Bo   |
-- | Cy   |
-- | Di   |

-- ANY and ALL have three values
select id, fare > any (select fare from trips where driver = 2) as above_some, fare >= all (select fare from trips where driver = 2) as top,
       fare > all (select id from nothing) as vacuous
from trips;
-- | id | above_some | top   | vacuous |
-- | 1  | NULL       | false | true    |
-- | 2  | true       | false | true    |
-- | 3  | NULL       | false | true    |
-- | 4  | NULL       | NULL  | true    |
-- | 5  | true       | NULL  | true    |
-- | 6  | NULL       | false | true    |
-- | 7  | true       | false | true    |
-- | 8  | NULL       | false | true    |

-- A correlation need not be an equality
select id, (select count(*) from trips earlier where earlier.began < t.began) as place from trips t;
-- | id | place |
-- | 1  | 0     |
-- | 2  | 1     |
-- | 3  | 2     |
-- | 4  | 3     |
-- | 5  | 4     |
-- | 6  | 5     |
-- | 7  | 6     |
-- | 8  | 0     |

-- A correlation on a null is kept apart from no match
select name, (select count(*) from drivers o where o.boss is not distinct from d.boss) as peers from drivers d;
-- | name | peers |
-- | Ada  | 1     |
-- | Bo   | 2     |
-- | Cy   | 2     |
-- | Di   | 1     |

-- A subquery may name a table two levels up
select z.name from zones z where exists (
  select from drivers d where d.zone = z.id and exists (select from trips t where t.driver = d.driver and ST_Within(t.dropoff, z.geometry)));
-- | name     |
-- | Harbour  |
-- | Old Town |

-- A correlated subquery may have a limit and an offset
select name, (select id from trips t where t.driver = d.driver order by began limit 1 offset 1) as second from drivers d;
-- | name | second |
-- | Ada  | 2      |
-- | Bo   | 4      |
-- | Cy   | NULL   |
-- | Di   | NULL   |

-- A correlated subquery may hold a union
select name, (select count(*) from (select id from trips where driver = d.driver union select d.zone) u) as n from drivers d;
-- | name | n |
-- | Ada  | 2 |
-- | Bo   | 4 |
-- | Cy   | 2 |
-- | Di   | 1 |

-- A subquery in HAVING may name a group's key
select driver, count(*) as n from trips t group by driver having count(*) > (select count(*) from drivers d where d.boss = t.driver);
-- | driver | n |
-- | 2      | 3 |
-- | 3      | 1 |
-- | 9      | 1 |
-- | NULL   | 1 |

-- A subquery in the ON of a left join
select d.name, t.id from drivers d
left join trips t on t.driver = d.driver and t.fare = (select max(fare) from trips m where m.driver = d.driver);
-- | name | id   |
-- | Ada  | 2    |
-- | Bo   | 5    |
-- | Cy   | 8    |
-- | Di   | NULL |

-- A subquery in an aggregate's argument
select sum((select count(*) from trips t where t.driver = d.driver)) as n from drivers d;
-- | n |
-- | 6 |

-- A WITH query may be used twice, and by a later one
with totals as (select driver, sum(fare) as fares from trips group by driver), best as (select max(fares) as fares from totals)
select driver, fares from totals join best using (fares);
-- | driver | fares |
-- | 2      | 50    |

-- Each use of a WITH query has its own filter
with t as (select id, driver, fare from trips)
select a.id, b.id as other from t a join t b using (driver) where a.fare = 10 and b.fare > 20;
-- | id | other |
-- | 1  | 2     |
-- | 3  | 5     |

-- A WITH query hides a table, and may name its columns
with drivers(n) as (select count(*) from drivers) select n from drivers;
-- | n |
-- | 4 |

-- An aggregate of only outer columns belongs to the outer query
select driver, (select sum(t.fare) + z.id from zones z where z.id = 1) as x from trips t group by driver;
-- | driver | x    |
-- | 1      | 36.5 |
-- | 2      | 51   |
-- | 3      | 11   |
-- | 9      | 16   |
-- | NULL   | 8.25 |

-- A WITH query may be correlated
select d.name, s.n from drivers d, lateral (with w as (select id from trips where driver = d.driver) select count(*) as n from w a, w b) s;
-- | name | n |
-- | Ada  | 4 |
-- | Bo   | 9 |
-- | Cy   | 1 |
-- | Di   | 0 |

-- A correlated subquery may hold a full join
select d.name, s.* from drivers d, lateral (select * from (select d.boss as b) p full join (select d.zone as z) q on p.b = q.z) s;
-- | name | b    | z    |
-- | Ada  | NULL | 1    |
-- | Ada  | NULL | NULL |
-- | Bo   | 1    | NULL |
-- | Bo   | NULL | 2    |
-- | Cy   | 1    | 1    |
-- | Di   | 2    | NULL |
-- | Di   | NULL | NULL |

-- ARRAY of a subquery is a list, even of no rows
select name, array(select id from trips t where t.driver = d.driver order by id) as ids from drivers d;
-- | name | ids       |
-- | Ada  | [1, 2]    |
-- | Bo   | [3, 4, 5] |
-- | Cy   | [8]       |
-- | Di   | []        |
