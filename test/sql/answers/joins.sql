-- An inner join on a key leaves out null keys
select t.id, d.name from trips t join drivers d on d.driver = t.driver;
-- | id | name |
-- | 1  | Ada  |
-- | 2  | Ada  |
-- | 3  | Bo   |
-- | 4  | Bo   |
-- | 5  | Bo   |
-- | 8  | Cy   |

-- A left join keeps rows with no match
select t.id, d.name from trips t left join drivers d on d.driver = t.driver;
-- | id | name |
-- | 1  | Ada  |
-- | 2  | Ada  |
-- | 3  | Bo   |
-- | 4  | Bo   |
-- | 5  | Bo   |
-- | 6  | NULL |
-- | 7  | NULL |
-- | 8  | Cy   |

-- A right join keeps rows with no match
select t.id, d.name from trips t right join drivers d on d.driver = t.driver;
-- | id   | name |
-- | 1    | Ada  |
-- | 2    | Ada  |
-- | 3    | Bo   |
-- | 4    | Bo   |
-- | 5    | Bo   |
-- | 8    | Cy   |
-- | NULL | Di   |

-- USING in a full join gives one column with the key of either side
select driver, id, name from trips full join drivers using (driver);
-- | driver | id   | name |
-- | 1      | 1    | Ada  |
-- | 1      | 2    | Ada  |
-- | 2      | 3    | Bo   |
-- | 2      | 4    | Bo   |
-- | 2      | 5    | Bo   |
-- | 3      | 8    | Cy   |
-- | 4      | NULL | Di   |
-- | 9      | 7    | NULL |
-- | NULL   | 6    | NULL |

-- USING puts its column first in a star
select * from (select id, driver from trips where id < 3) t join drivers using (driver);
-- | driver | id | name | boss | zone |
-- | 1      | 1  | Ada  | NULL | 1    |
-- | 1      | 2  | Ada  | NULL | 1    |

-- A natural join uses every shared name
select * from (select id, driver from trips where id < 4) t natural join drivers;
-- | driver | id | name | boss | zone |
-- | 1      | 1  | Ada  | NULL | 1    |
-- | 1      | 2  | Ada  | NULL | 1    |
-- | 2      | 3  | Bo   | 1    | 2    |

-- A condition in ON limits the matches and not the kept rows
select d.name, t.id from drivers d left join trips t on t.driver = d.driver and t.fare > 20 and d.name <> 'Bo';
-- | name | id   |
-- | Ada  | 2    |
-- | Bo   | NULL |
-- | Cy   | NULL |
-- | Di   | NULL |

-- A condition in WHERE is not pushed below an outer join
select d.name, t.id from drivers d left join trips t on t.driver = d.driver where coalesce(t.fare, 99) > 20;
-- | name | id   |
-- | Ada  | 2    |
-- | Bo   | 4    |
-- | Bo   | 5    |
-- | Di   | NULL |

-- A test for null after a left join finds rows with no match
select d.name from drivers d left join trips t on t.driver = d.driver where t.id is null;
-- | name |
-- | Di   |

-- A constant from the optional side of a left join is null where nothing matched
select d.name, t.seen from drivers d left join (select distinct driver, 1 as seen from trips) t using (driver);
-- | name | seen |
-- | Ada  | 1    |
-- | Bo   | 1    |
-- | Cy   | 1    |
-- | Di   | NULL |

-- A full join with a further condition keeps both sides
select t.id, d.name from trips t full join drivers d on d.driver = t.driver and t.fare > 20;
-- | id   | name |
-- | 1    | NULL |
-- | 2    | Ada  |
-- | 3    | NULL |
-- | 4    | NULL |
-- | 5    | Bo   |
-- | 6    | NULL |
-- | 7    | NULL |
-- | 8    | NULL |
-- | NULL | Cy   |
-- | NULL | Di   |

-- A full join needs no key
select a.driver as a, b.driver as b from drivers a full join drivers b on a.driver > b.driver + 1;
-- postgis: select a.driver as a, b.driver as b from drivers a full join drivers b on a.driver > b.driver + 1 and a.driver * 0 = b.driver * 0
-- | a    | b    |
-- | 1    | NULL |
-- | 2    | NULL |
-- | 3    | 1    |
-- | 4    | 1    |
-- | 4    | 2    |
-- | NULL | 3    |
-- | NULL | 4    |

-- Tables in a list are joined by the conditions in WHERE
select t.id, d.name, b.name as boss, z.name as home
from zones z, trips t, drivers b, drivers d where d.boss = b.driver and z.id = d.zone and t.driver = d.driver;
-- | id | name | boss | home     |
-- | 3  | Bo   | Ada  | Harbour  |
-- | 4  | Bo   | Ada  | Harbour  |
-- | 5  | Bo   | Ada  | Harbour  |
-- | 8  | Cy   | Ada  | Old Town |

-- Parentheses group joins
select z.name, d.name as driver, t.id
from zones z left join (drivers d join trips t on t.driver = d.driver and t.fare > 20) on d.zone = z.id;
-- | name     | driver | id   |
-- | Harbour  | Bo     | 5    |
-- | Island   | NULL   | NULL |
-- | Old Town | Ada    | 2    |
-- | Park     | NULL   | NULL |
-- | Planned  | NULL   | NULL |
-- | Unmapped | NULL   | NULL |

-- Keys of different number types match by value
select a.n, b.x from (values (1), (2), (3)) a(n) join (values (1.0::float8), (2.5), (3)) b(x) on a.n = b.x;
-- | n | x |
-- | 1 | 1 |
-- | 3 | 3 |

-- IS NOT DISTINCT FROM matches nulls
select a.id, b.id as other from zones a join zones b on a.borough is not distinct from b.borough and a.id < b.id;
-- | id | other |
-- | 1  | 3     |
-- | 2  | 4     |
-- | 5  | 6     |

-- A join with an empty table
select (select count(*) from drivers d join nothing n on n.id = d.driver) as inner_rows,
       (select count(*) from drivers d left join nothing n on n.id = d.driver) as left_rows,
       (select count(*) from nothing n full join drivers d on n.id = d.driver) as full_rows,
       (select count(*) from drivers cross join nothing) as cross_rows;
-- | inner_rows | left_rows | full_rows | cross_rows |
-- | 0          | 4         | 4         | 0          |

-- LATERAL gives each row its own top two
select d.name, t.id from drivers d
left join lateral (select id from trips where driver = d.driver order by fare desc nulls last, id limit 2) t on true;
-- | name | id   |
-- | Ada  | 1    |
-- | Ada  | 2    |
-- | Bo   | 3    |
-- | Bo   | 5    |
-- | Cy   | 8    |
-- | Di   | NULL |

-- A lateral aggregate gives a row for a driver with no trip
select d.name, t.* from drivers d, lateral (select count(*) as n, sum(fare) as fares from trips where driver = d.driver) t;
-- | name | n | fares |
-- | Ada  | 2 | 35.5  |
-- | Bo   | 3 | 50    |
-- | Cy   | 1 | 10    |
-- | Di   | 0 | NULL  |

-- A lateral select with no table names a value
select id, gross from trips, lateral (select fare * 2 as gross) g where gross > 25;
-- | id | gross |
-- | 2  | 51    |
-- | 5  | 80    |
-- | 7  | 30    |

-- Keys that are equal match, though their bytes differ
select (select count(*) from (values (0::float8), ('NaN')) x(a) join (values ('-0'::float8), ('NaN')) y(b) on a = b) as doubles,
       (select count(*) from (values (interval '1 day')) x(a) join (values (interval '24 hours')) y(b) on a = b) as intervals,
       (select count(*) from (values (9007199254740993)) x(a) join (values (9007199254740992)) y(b) on a = b) as bigints;
-- | doubles | intervals | bigints |
-- | 2       | 1         | 0       |

-- Several aggregates whose values nobody reads are one row each
select count(*) as n from (select max(fare) from trips) a, (select min(fare) from trips) b, (select sum(fare) from trips) c, drivers;
-- | n |
-- | 4 |
