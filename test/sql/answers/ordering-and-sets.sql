-- Nulls come last going up and first going down
select driver, fare from trips order by driver desc, fare;
-- | driver | fare |
-- | NULL   | 7.25 |
-- | 9      | 15   |
-- | 3      | 10   |
-- | 2      | 10   |
-- | 2      | 40   |
-- | 2      | NULL |
-- | 1      | 10   |
-- | 1      | 25.5 |

-- ORDER BY may use what is not selected
select id from trips order by ended - began desc nulls last, 1 limit 3 offset 1;
-- | id |
-- | 2  |
-- | 7  |
-- | 1  |

-- OFFSET past the end gives no rows
select id from trips order by id offset 20;
-- | id |

-- LIMIT ALL and FETCH FIRST
select * from (select id from trips order by id limit all offset 5) t order by id desc fetch first 2 rows only;
-- | id |
-- | 8  |
-- | 7  |

-- A filter is not pushed below a limit
select id from (select id, fare from trips order by id limit 3) t where fare = 10;
-- | id |
-- | 1  |
-- | 3  |

-- Text sorts by code point
select s from (values ('b'), ('B'), ('é'), ('😀'), ('～'), (''), ('ab')) v(s) order by s;
-- | s  |
-- | '' |
-- | B  |
-- | ab |
-- | b  |
-- | é  |
-- | ～  |
-- | 😀 |

-- VALUES is a query, and its columns take the wider type
values (1, 'one'), (2.5, null);
-- | column1 | column2 |
-- | 1       | one     |
-- | 2.5     | NULL    |

-- UNION removes duplicates and nulls that repeat
select boss from drivers union select zone from drivers;
-- | boss |
-- | 1    |
-- | 2    |
-- | NULL |

-- UNION ALL widens its types, and is sorted as a whole
select driver as n from drivers where driver < 3 union all select fare from trips where id < 3 order by n desc;
-- | n    |
-- | 25.5 |
-- | 10   |
-- | 2    |
-- | 1    |

-- INTERSECT matches nulls
select boss from drivers intersect select driver from trips;
-- | boss |
-- | 1    |
-- | 2    |
-- | NULL |

-- EXCEPT matches nulls
select driver from trips except select boss from drivers;
-- | driver |
-- | 3      |
-- | 9      |

-- INTERSECT ALL and EXCEPT ALL count duplicates
select 'both' as side, * from (select driver from trips intersect all select boss from drivers) i
union all select 'left', * from (select driver from trips except all select boss from drivers) e;
-- | side | driver |
-- | both | 1      |
-- | both | 1      |
-- | both | 2      |
-- | both | NULL   |
-- | left | 2      |
-- | left | 2      |
-- | left | 3      |
-- | left | 9      |

-- INTERSECT binds more tightly than UNION
select 1 as n union select 2 intersect select 3;
-- | n |
-- | 1 |

-- The sides of a union must have as many columns
select id, name from zones union select id from trips;
-- error: UNION

-- FETCH FIRST WITH TIES keeps the last row's peers
select fare from trips order by fare fetch first 2 rows with ties;
-- | fare |
-- | 7.25 |
-- | 10   |
-- | 10   |
-- | 10   |
