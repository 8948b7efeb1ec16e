-- Null is a group, and aggregates skip nulls
select driver, count(*) as trips, count(fare) as paid, sum(fare), avg(fare), min(began), max(ended) from trips group by driver;
-- | driver | trips | paid | sum  | avg   | min                 | max                 |
-- | 1      | 2     | 2    | 35.5 | 17.75 | 2024-01-05 08:00:00 | 2024-02-01 00:20:00 |
-- | 2      | 3     | 2    | 50   | 25    | 2024-02-01 09:15:00 | 2024-02-10 18:45:00 |
-- | 3      | 1     | 1    | 10   | 10    | NULL                | NULL                |
-- | 9      | 1     | 1    | 15   | 15    | 2024-03-15 12:00:00 | 2024-03-15 12:20:00 |
-- | NULL   | 1     | 1    | 7.25 | 7.25  | 2024-03-02 12:00:00 | 2024-03-02 12:08:00 |

-- An aggregate of no rows gives one row
select count(*), sum(id), max(id) from nothing;
-- | count | sum  | max  |
-- | 0     | NULL | NULL |

-- Groups of no rows are no rows
select id, count(*) from nothing group by id;
-- | id | count |

-- GROUP BY takes a position or an alias
select date_trunc('month', began) as period, fare > 10 as dear, count(*) from trips group by 1, dear;
-- | period     | dear  | count |
-- | 2024-01-01 | false | 1     |
-- | 2024-01-01 | true  | 1     |
-- | 2024-02-01 | false | 1     |
-- | 2024-02-01 | NULL  | 1     |
-- | 2024-02-01 | true  | 1     |
-- | 2024-03-01 | false | 1     |
-- | 2024-03-01 | true  | 1     |
-- | NULL       | false | 1     |

-- GROUP BY prefers a column to an alias, and ORDER BY an alias
select -driver as driver, count(*) from trips group by driver order by driver;
-- | driver | count |
-- | -9     | 1     |
-- | -3     | 1     |
-- | -2     | 3     |
-- | -1     | 2     |
-- | NULL   | 1     |

-- HAVING may use an aggregate that is not selected
select driver from trips group by driver having sum(fare) > 20;
-- | driver |
-- | 1      |
-- | 2      |

-- HAVING may use an output's alias
select driver, count(*) as n from trips group by driver having n > 1;
-- postgis: select driver, count(*) as n from trips group by driver having count(*) > 1
-- | driver | n |
-- | 1      | 2 |
-- | 2      | 3 |

-- DISTINCT, FILTER and ORDER BY in aggregates
select count(distinct fare) as fares, count(distinct driver) as drivers, sum(distinct fare) as total,
       count(*) filter (where fare = 10) as tens, string_agg(id::text, '-' order by fare desc, id) as ids
from trips;
-- | fares | drivers | total | tens | ids             |
-- | 5     | 4       | 97.75 | 3    | 4-5-2-7-1-3-8-6 |

-- ROLLUP adds subtotals, which grouping() tells from null keys
select borough, id > 2 as late, grouping(borough, id > 2) as level, count(*) from zones group by rollup (borough, id > 2);
-- | borough | late  | level | count |
-- | east    | false | 0     | 1     |
-- | east    | NULL  | 1     | 2     |
-- | east    | true  | 0     | 1     |
-- | NULL    | NULL  | 1     | 2     |
-- | NULL    | NULL  | 3     | 6     |
-- | NULL    | true  | 0     | 2     |
-- | west    | false | 0     | 1     |
-- | west    | NULL  | 1     | 2     |
-- | west    | true  | 0     | 1     |

-- ROLLUP of no rows still has its total
select id, count(*) from nothing group by rollup (id);
-- | id   | count |
-- | NULL | 0     |

-- A filter on a key is not pushed below ROLLUP
select * from (select borough, count(*) from zones group by rollup (borough)) g where borough is null;
-- | borough | count |
-- | NULL    | 2     |
-- | NULL    | 6     |

-- An aggregate of a key in ROLLUP sees the rows' values
select boss, sum(boss) from drivers group by rollup (boss);
-- | boss | sum  |
-- | 1    | 2    |
-- | 2    | 2    |
-- | NULL | 4    |
-- | NULL | NULL |

-- grouping() written twice is one value
select distinct grouping(boss, zone) as level from drivers group by rollup (boss, zone) order by grouping(boss, zone) desc;
-- | level |
-- | 3     |
-- | 1     |
-- | 0     |

-- CUBE and GROUPING SETS
select boss, zone, count(*) from drivers group by grouping sets (cube (boss, zone), (boss));
-- | boss | zone | count |
-- | 1    | 1    | 1     |
-- | 1    | 2    | 1     |
-- | 1    | NULL | 2     |
-- | 1    | NULL | 2     |
-- | 2    | NULL | 1     |
-- | 2    | NULL | 1     |
-- | 2    | NULL | 1     |
-- | NULL | 1    | 1     |
-- | NULL | 1    | 2     |
-- | NULL | 2    | 1     |
-- | NULL | NULL | 1     |
-- | NULL | NULL | 1     |
-- | NULL | NULL | 1     |
-- | NULL | NULL | 4     |

-- A sum of bigints does not divide as an integer
select sum(id::bigint) / sum(driver::bigint) as wide, sum(id::int) / sum(driver::int) as narrow from trips;
-- | wide | narrow |
-- | 1.8  | 1      |

-- A sum of bigints stays exact past 2^53
select sum(n) from (values (9007199254740993), (2)) v(n);
-- | sum              |
-- | 9007199254740995 |

-- DISTINCT treats nulls as equal
select distinct borough from zones;
-- | borough |
-- | east    |
-- | NULL    |
-- | west    |

-- DISTINCT treats both zeros as equal, and NaNs too
select count(*) from (select distinct x from (values (0::float8), ('-0'), ('NaN'), ('NaN')) v(x)) d;
-- | count |
-- | 2     |

-- DISTINCT ON and ORDER BY agree on a subquery that is no output, or lies inside an aggregate
select distinct on ((select x % 2), max(x) filter (where exists (select 1)) > 0) x
from (values (1), (2), (3), (4)) as t(x) group by x
order by (select x % 2), max(x) filter (where exists (select 1)) > 0, x desc;
-- | x |
-- | 4 |
-- | 3 |

-- DISTINCT ON keeps the first row of each group
select distinct on (driver) driver, id from trips order by driver, fare desc nulls last;
-- | driver | id |
-- | 1      | 2  |
-- | 2      | 5  |
-- | 3      | 8  |
-- | 9      | 7  |
-- | NULL   | 6  |

-- Geometries group by value
select geometry, count(*) from stops group by geometry;
-- | geometry   | count |
-- | POINT(2 2) | 1     |
-- | POINT(2 4) | 1     |
-- | POINT(4 2) | 1     |
-- | POINT(7 2) | 2     |

-- Spatial aggregates have their _Agg names too
select borough, ST_Area(ST_Union_Agg(geometry)) as area, ST_NPoints(ST_Collect_Agg(geometry)) as points from zones where id < 5 group by 1;
-- postgis: select borough, ST_Area(ST_Union(geometry)) as area, ST_NPoints(ST_Collect(geometry)) as points from zones where id < 5 group by 1
-- | borough | area | points |
-- | east    | 20   | 10     |
-- | west    | 16   | 10     |

-- A column outside the groups is refused
select driver, fare from trips group by driver;
-- error: fare
-- error: GROUP BY
