-- Ranks, with ties and a null
select id, rank() over w, dense_rank() over w, percent_rank() over w, cume_dist() over w,
       row_number() over (order by fare, id), ntile(3) over (order by fare, id)
from trips window w as (order by fare);
-- | id | rank | dense_rank | percent_rank   | cume_dist | row_number | ntile |
-- | 1  | 2    | 2          | 0.142857142857 | 0.5       | 2          | 1     |
-- | 2  | 6    | 4          | 0.714285714286 | 0.75      | 6          | 2     |
-- | 3  | 2    | 2          | 0.142857142857 | 0.5       | 3          | 1     |
-- | 4  | 8    | 6          | 1              | 1         | 8          | 3     |
-- | 5  | 7    | 5          | 0.857142857143 | 0.875     | 7          | 3     |
-- | 6  | 1    | 1          | 0              | 0.125     | 1          | 1     |
-- | 7  | 5    | 3          | 0.571428571429 | 0.625     | 5          | 2     |
-- | 8  | 2    | 2          | 0.142857142857 | 0.5       | 4          | 2     |

-- The default frame ends with the last peer
select id, sum(fare) over (order by fare) as running, count(*) over () as total from trips;
-- | id | running | total |
-- | 1  | 37.25   | 8     |
-- | 2  | 77.75   | 8     |
-- | 3  | 37.25   | 8     |
-- | 4  | 117.75  | 8     |
-- | 5  | 117.75  | 8     |
-- | 6  | 7.25    | 8     |
-- | 7  | 52.25   | 8     |
-- | 8  | 37.25   | 8     |

-- lag and lead stay within a partition
select id, lag(fare) over w, lead(id, 2, -1) over w, began - lag(ended) over w as idle from trips window w as (partition by driver order by id);
-- | id | lag  | lead | idle                                  |
-- | 1  | NULL | -1   | NULL                                  |
-- | 2  | 10   | -1   | {months: 0, days: 26, seconds: 56280} |
-- | 3  | NULL | 5    | NULL                                  |
-- | 4  | 10   | -1   | {months: 0, days: 9, seconds: 31200}  |
-- | 5  | NULL | -1   | {months: 0, days: 18, seconds: 45900} |
-- | 6  | NULL | -1   | NULL                                  |
-- | 7  | NULL | -1   | NULL                                  |
-- | 8  | NULL | -1   | NULL                                  |

-- A frame of rows
select id, avg(fare) over (order by id rows between 1 preceding and 1 following) as mean,
       max(fare) over (order by id rows between 2 following and 3 following) as later,
       count(*) over (order by id rows between 2 following and 3 following) as n
from trips;
-- | id | mean          | later | n |
-- | 1  | 17.75         | 10    | 2 |
-- | 2  | 15.1666666667 | 40    | 2 |
-- | 3  | 17.75         | 40    | 2 |
-- | 4  | 25            | 15    | 2 |
-- | 5  | 23.625        | 15    | 2 |
-- | 6  | 20.75         | 10    | 1 |
-- | 7  | 10.75         | NULL  | 0 |
-- | 8  | 12.5          | NULL  | 0 |

-- A frame of values
select id, count(*) over (order by fare desc range between 5 preceding and current row) as n from trips;
-- | id | n |
-- | 1  | 4 |
-- | 2  | 1 |
-- | 3  | 4 |
-- | 4  | 1 |
-- | 5  | 1 |
-- | 6  | 4 |
-- | 7  | 1 |
-- | 8  | 4 |

-- A frame of time
select id, count(*) over (order by began range between interval '10 days' preceding and current row) as n from trips;
-- | id | n |
-- | 1  | 1 |
-- | 2  | 1 |
-- | 3  | 2 |
-- | 4  | 3 |
-- | 5  | 1 |
-- | 6  | 2 |
-- | 7  | 1 |
-- | 8  | 1 |

-- A frame of groups, and exclusions
select id, sum(id) over (order by fare groups between 1 preceding and current row) as groups,
       sum(id) over (order by fare range current row exclude current row) as peers
from trips;
-- | id | groups | peers |
-- | 1  | 18     | 11    |
-- | 2  | 9      | NULL  |
-- | 3  | 18     | 9     |
-- | 4  | 9      | NULL  |
-- | 5  | 7      | NULL  |
-- | 6  | 6      | NULL  |
-- | 7  | 19     | NULL  |
-- | 8  | 18     | 4     |

-- first_value, last_value and nth_value read the frame
select id, first_value(id) over w, last_value(id) over w, nth_value(id, 2) over w from trips window w as (partition by driver order by id);
-- | id | first_value | last_value | nth_value |
-- | 1  | 1           | 1          | NULL      |
-- | 2  | 1           | 2          | 2         |
-- | 3  | 3           | 3          | NULL      |
-- | 4  | 3           | 4          | 4         |
-- | 5  | 3           | 5          | 4         |
-- | 6  | 6           | 6          | NULL      |
-- | 7  | 7           | 7          | NULL      |
-- | 8  | 8           | 8          | NULL      |

-- A window runs over groups
select driver, sum(fare) / sum(sum(fare)) over () as share, rank() over (order by count(*) desc) from trips group by driver;
-- | driver | share           | rank |
-- | 1      | 0.301486199575  | 2    |
-- | 2      | 0.424628450106  | 1    |
-- | 3      | 0.0849256900212 | 3    |
-- | 9      | 0.127388535032  | 3    |
-- | NULL   | 0.0615711252654 | 3    |

-- A filter is not pushed below a window
select * from (select id, driver, row_number() over (partition by driver order by id) as n from trips) t where id > 3 and driver = 2;
-- | id | driver | n |
-- | 4  | 2      | 2 |
-- | 5  | 2      | 3 |

-- The top of each group keeps its ties
select id from (select id, rank() over (partition by id < 7 order by fare) as place from trips) t where place <= 2;
-- | id |
-- | 1  |
-- | 3  |
-- | 6  |
-- | 7  |
-- | 8  |

-- A window is not allowed in WHERE
select id from trips where row_number() over () = 1;
-- error: WHERE
