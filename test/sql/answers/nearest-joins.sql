-- LATERAL with <-> gives each row its nearest
select t.id, s.id as stop, s.away from trips t
cross join lateral (select id, t.pickup <-> geometry as away from stops order by t.pickup <-> geometry, id limit 2) s where t.id < 7;
-- | id | stop | away           |
-- | 1  | 1    | 0.707106781187 |
-- | 1  | 2    | 2.5495097568   |
-- | 2  | 1    | 1.41421356237  |
-- | 2  | 2    | 1.41421356237  |
-- | 3  | 1    | 2              |
-- | 3  | 2    | 0              |
-- | 4  | 4    | 1.41421356237  |
-- | 4  | 5    | 1.41421356237  |
-- | 5  | 4    | 1              |
-- | 5  | 5    | 1              |
-- | 6  | 4    | 5              |
-- | 6  | 5    | 5              |

-- Other conditions apply before the rank
select a.id, b.id as other from stops a
cross join lateral (select id from stops b where b.line <> a.line order by a.geometry <-> b.geometry, b.id desc limit 1) b;
-- | id | other |
-- | 1  | 3     |
-- | 2  | 3     |
-- | 3  | 1     |
-- | 4  | 5     |
-- | 5  | 4     |

-- A filter outside the subquery applies after the rank
select a.id, b.id as other from stops a
cross join lateral (select * from stops b where b.id <> a.id order by a.geometry <-> b.geometry, b.id limit 1) b where b.line = 'blue';
-- | id | other |
-- | 5  | 4     |

-- A scalar subquery finds the nearest too
select id, (select name from zones z where z.id < 5 order by z.geometry <-> s.geometry, z.id limit 1) as zone from stops s;
-- | id | zone     |
-- | 1  | Old Town |
-- | 2  | Old Town |
-- | 3  | Old Town |
-- | 4  | Harbour  |
-- | 5  | Harbour  |

-- ST_KNN gives exactly k rows, and a tie goes to the row that came first
select a.id, b.id as other from stops a join stops b on ST_KNN(a.geometry, b.geometry, 2);
-- postgis: select a.id, b.id as other from stops a, lateral (select id from stops b order by a.geometry <-> b.geometry, id limit 2) b
-- | id | other |
-- | 1  | 1     |
-- | 1  | 2     |
-- | 2  | 1     |
-- | 2  | 2     |
-- | 3  | 1     |
-- | 3  | 3     |
-- | 4  | 4     |
-- | 4  | 5     |
-- | 5  | 4     |
-- | 5  | 5     |

-- The other conditions of ST_KNN's join apply before the rank
select a.id, b.id as other from stops a join stops b on ST_KNN(a.geometry, b.geometry, 1) and a.id <> b.id and b.line = 'blue';
-- postgis: select a.id, b.id as other from stops a, lateral (select id from stops b where a.id <> b.id and line = 'blue'
-- postgis: order by a.geometry <-> b.geometry, id limit 1) b
-- | id | other |
-- | 1  | 3     |
-- | 2  | 3     |
-- | 3  | 4     |
-- | 4  | 3     |
-- | 5  | 4     |

-- WHERE is not pushed below ST_KNN's join
select a.id, b.id as other from stops a join stops b on ST_KNN(a.geometry, b.geometry, 1) and a.id <> b.id where b.line = 'blue';
-- postgis: select a.id, b.id as other from stops a, lateral (select * from stops b where a.id <> b.id
-- postgis: order by a.geometry <-> b.geometry, id limit 1) b where b.line = 'blue'
-- | id | other |
-- | 5  | 4     |

-- With fewer than k rows, all that have a shape are given
select z.name from stops s join zones z on ST_KNN(s.geometry, z.geometry, 10) where s.id = 1;
-- postgis: select name from zones where not ST_IsEmpty(geometry)
-- | name     |
-- | Harbour  |
-- | Island   |
-- | Old Town |
-- | Park     |

-- A null or empty geometry has no nearest, and a left join keeps its row
select t.id, s.id as stop from trips t left join stops s on ST_KNN(t.pickup, s.geometry, 1) where t.id > 5;
-- postgis: select t.id, s.id as stop from trips t left join lateral (select id from stops where t.pickup <-> geometry is not null
-- postgis: order by t.pickup <-> geometry, id limit 1) s on true where t.id > 5
-- | id | stop |
-- | 6  | 4    |
-- | 7  | NULL |
-- | 8  | NULL |

-- On the sphere the nearest may lie across the antimeridian
select b.name from (select ST_Point(179, 0, 4326) as g) a
join (values ('west', ST_Point(175, 0, 4326)), ('across', ST_Point(-179, 0, 4326))) b(name, g) on ST_KNN(a.g, b.g, 1, true);
-- postgis: select name from (values ('west', 175), ('across', -179)) b(name, x) order by ST_DistanceSphere(ST_Point(179, 0), ST_Point(x, 0)) limit 1
-- | name   |
-- | across |

-- ST_KNN outside a join is refused
select ST_KNN(pickup, dropoff, 1) from trips;
-- error: ST_KNN

-- OFFSET skips the nearest
select s.id, n.id as second from stops s, lateral (select id from stops o order by o.geometry <-> s.geometry, id offset 1 limit 1) n;
-- | id | second |
-- | 1  | 2      |
-- | 2  | 1      |
-- | 3  | 1      |
-- | 4  | 5      |
-- | 5  | 5      |

-- The ON of a lateral join applies after the rank
select s.id, n.id as other from stops s
left join lateral (select id from stops o order by o.geometry <-> s.geometry, id limit 1) n on n.id <> s.id;
-- | id | other |
-- | 1  | NULL  |
-- | 2  | NULL  |
-- | 3  | NULL  |
-- | 4  | NULL  |
-- | 5  | 4     |
