-- The difference of two timestamps is an interval
select id, ended - began as took, began - timestamp '2024-01-01' as since from trips where id < 6;
-- | id | took                                | since                                 |
-- | 1  | {months: 0, days: 0, seconds: 720}  | {months: 0, days: 4, seconds: 28800}  |
-- | 2  | {months: 0, days: 0, seconds: 1800} | {months: 0, days: 30, seconds: 85800} |
-- | 3  | {months: 0, days: 0, seconds: 300}  | {months: 0, days: 31, seconds: 33300} |
-- | 4  | {months: 0, days: 0, seconds: 2700} | {months: 0, days: 40, seconds: 64800} |
-- | 5  | NULL                                | {months: 0, days: 59, seconds: 27000} |

-- Intervals are compared, summed and averaged
select sum(ended - began), avg(ended - began), max(ended - began) from trips where ended - began > interval '6 minutes';
-- | sum                                 | avg                                 | max                                 |
-- | {months: 0, days: 0, seconds: 6900} | {months: 0, days: 0, seconds: 1380} | {months: 0, days: 0, seconds: 2700} |

-- Interval arithmetic keeps months, days and time apart
select interval '1 month 2 days' * 2 + interval '90 minutes' as sum, timestamp '2024-01-31' + interval '1 month' as clamped,
       interval '1 day' = interval '24 hours' as same, extract(epoch from interval '1 day 1 second') as seconds;
-- | sum                                 | clamped    | same | seconds |
-- | {months: 2, days: 4, seconds: 5400} | 2024-02-29 | true | 86401   |

-- Equal intervals are one group
select count(*) from (values (interval '1 day'), (interval '24 hours'), (interval '1 hour')) v(span) group by span;
-- | count |
-- | 1     |
-- | 2     |

-- Lists are made, indexed from 1 and searched
select list, list[2] as second, list[9] as beyond, cardinality(list) as n, 3 = any(list) as has_three
from (values (array[1, 2, 3]), (array[4, null])) v(list);
-- | list      | second | beyond | n | has_three |
-- | [1, 2, 3] | 2      | NULL   | 3 | true      |
-- | [4, NULL] | NULL   | NULL   | 2 | NULL      |

-- array_agg makes a list
select driver, array_agg(id order by id desc) as ids from trips group by driver;
-- | driver | ids       |
-- | 1      | [2, 1]    |
-- | 2      | [5, 4, 3] |
-- | 3      | [8]       |
-- | 9      | [7]       |
-- | NULL   | [6]       |

-- unnest gives a row for each element
select name, item, place from drivers, unnest(array[boss, zone]) with ordinality as u(item, place) where driver < 3;
-- | name | item | place |
-- | Ada  | 1    | 2     |
-- | Ada  | NULL | 1     |
-- | Bo   | 1    | 1     |
-- | Bo   | 2    | 2     |

-- generate_series is a table
select n, count(t.id) from generate_series(1, 4) n left join trips t on t.driver = n group by n;
-- | n | count |
-- | 1 | 2     |
-- | 2 | 3     |
-- | 3 | 1     |
-- | 4 | 0     |

-- CASE guards a division
select id, case when driver <> 2 then 10 / (driver - 2) end as x from trips;
-- | id | x    |
-- | 1  | -10  |
-- | 2  | -10  |
-- | 3  | NULL |
-- | 4  | NULL |
-- | 5  | NULL |
-- | 6  | NULL |
-- | 7  | 1    |
-- | 8  | 10   |

-- A filter guards a division in the select list
select 10 / (driver - 2) as x from trips where driver <> 2;
-- | x   |
-- | -10 |
-- | -10 |
-- | 1   |
-- | 10  |

-- A join guards a division in the select list
select 10 / (t.driver - 9) as x from trips t join drivers d using (driver);
-- | x  |
-- | -1 |
-- | -1 |
-- | -1 |
-- | -1 |
-- | -1 |
-- | -1 |

-- Division by zero fails
select 10 / (driver - 2) from trips;
-- error: by zero

-- Integer overflow fails
select 9223372036854775807 + id from trips;
-- error: out of range

-- Parameters take the type that their place needs
select id from trips where fare > $1 and began < $2 and ST_Intersects(pickup, $3::geometry) order by id limit $4;
-- params: [9.5, "2024-02-15", "POLYGON((0 0, 5 0, 5 5, 0 5, 0 0))", 2]
-- | id |
-- | 1  |
-- | 2  |

-- A parameter is a value and never SQL
select $1::text as said, count(*) from drivers where name = $1;
-- params: ["Ada' or 'a' = 'a"]
-- | said             | count |
-- | Ada' or 'a' = 'a | 0     |

-- A missing parameter is named
select $1::int + $2::int;
-- params: [1]
-- error: $2
