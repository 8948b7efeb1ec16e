-- A point on an edge intersects both zones
select t.id, z.name from trips t join zones z on ST_Intersects(t.pickup, z.geometry);
-- | id | name     |
-- | 1  | Old Town |
-- | 1  | Park     |
-- | 2  | Old Town |
-- | 3  | Harbour  |
-- | 3  | Old Town |
-- | 4  | Harbour  |
-- | 5  | Harbour  |

-- A point on an edge is within neither, and the condition may be in WHERE
select t.id, z.name from zones z, trips t where ST_Within(t.pickup, z.geometry);
-- | id | name     |
-- | 1  | Old Town |
-- | 1  | Park     |
-- | 2  | Old Town |
-- | 4  | Harbour  |
-- | 5  | Harbour  |

-- The arguments may come in either order
select t.id, z.name from trips t join zones z on ST_Covers(z.geometry, t.pickup) and z.borough = 'east';
-- | id | name    |
-- | 3  | Harbour |
-- | 4  | Harbour |
-- | 5  | Harbour |

-- A left join keeps null and empty geometries
select t.id, z.name from trips t left join zones z on ST_Within(t.pickup, z.geometry);
-- | id | name     |
-- | 1  | Old Town |
-- | 1  | Park     |
-- | 2  | Old Town |
-- | 3  | NULL     |
-- | 4  | Harbour  |
-- | 5  | Harbour  |
-- | 6  | NULL     |
-- | 7  | NULL     |
-- | 8  | NULL     |

-- A right join counts zones with no trip
select z.name, count(t.id) from trips t right join zones z on ST_Within(t.pickup, z.geometry) group by 1;
-- | name     | count |
-- | Harbour  | 2     |
-- | Island   | 0     |
-- | Old Town | 2     |
-- | Park     | 1     |
-- | Planned  | 0     |
-- | Unmapped | 0     |

-- A full join keeps the rest of both sides once
select t.id, z.name from trips t full join zones z on ST_Within(t.pickup, z.geometry);
-- postgis: select t.id, z.name from trips t full join zones z on ST_Within(t.pickup, z.geometry) and t.id * 0 = z.id * 0
-- | id   | name     |
-- | 1    | Old Town |
-- | 1    | Park     |
-- | 2    | Old Town |
-- | 3    | NULL     |
-- | 4    | Harbour  |
-- | 5    | Harbour  |
-- | 6    | NULL     |
-- | 7    | NULL     |
-- | 8    | NULL     |
-- | NULL | Island   |
-- | NULL | Planned  |
-- | NULL | Unmapped |

-- NOT EXISTS finds zones with no point in them
select name from zones z where not exists (select from trips t where ST_Contains(z.geometry, t.pickup));
-- | name     |
-- | Island   |
-- | Planned  |
-- | Unmapped |

-- A correlated count is a spatial join
select name, (select count(*) from trips t where ST_Intersects(t.dropoff, z.geometry)) as n from zones z;
-- | name     | n |
-- | Harbour  | 3 |
-- | Island   | 1 |
-- | Old Town | 3 |
-- | Park     | 1 |
-- | Planned  | 0 |
-- | Unmapped | 0 |

-- Two geometries of one table join two others
select t.id, a.name as origin, b.name as destination
from trips t join zones a on ST_Within(t.pickup, a.geometry) join zones b on ST_Within(t.dropoff, b.geometry) where a.id <> b.id;
-- | id | origin   | destination |
-- | 1  | Old Town | Harbour     |
-- | 1  | Park     | Harbour     |

-- A key and a spatial condition together
select t.id from trips t join drivers d using (driver) join zones z on z.id = d.zone and ST_Intersects(z.geometry, t.pickup);
-- | id |
-- | 1  |
-- | 2  |
-- | 3  |
-- | 4  |
-- | 5  |

-- A join on a computed geometry
select t.id, z.name from trips t join zones z on ST_Crosses(ST_MakeLine(t.pickup, t.dropoff), z.geometry) where t.id < 7;
-- | id | name     |
-- | 1  | Harbour  |
-- | 1  | Old Town |
-- | 1  | Park     |
-- | 3  | Harbour  |
-- | 3  | Island   |
-- | 6  | Harbour  |
-- | 6  | Old Town |

-- The operator && compares boxes
select t.id, z.name from trips t join zones z on ST_MakeLine(t.pickup, t.dropoff) && z.geometry where t.id < 7;
-- | id | name     |
-- | 1  | Harbour  |
-- | 1  | Old Town |
-- | 1  | Park     |
-- | 2  | Old Town |
-- | 3  | Harbour  |
-- | 3  | Island   |
-- | 3  | Old Town |
-- | 4  | Harbour  |
-- | 6  | Harbour  |
-- | 6  | Old Town |

-- On a stored table && finds a shape whose box alone meets the constant
create table bends as select 1 as id, 'LINESTRING(0 0, 4 0, 4 4)'::geometry as geometry;
select id from bends where geometry && ST_MakeEnvelope(1, 1, 2, 2);
-- | id |
-- | 1  |

-- Shapes that span partitions are paired once
select a.name, b.name as other, ST_Touches(a.geometry, b.geometry) as touches from zones a join zones b on ST_Intersects(a.geometry, b.geometry);
-- | name     | other    | touches |
-- | Harbour  | Harbour  | false   |
-- | Harbour  | Old Town | true    |
-- | Island   | Island   | false   |
-- | Old Town | Harbour  | true    |
-- | Old Town | Old Town | false   |
-- | Old Town | Park     | false   |
-- | Park     | Old Town | false   |
-- | Park     | Park     | false   |

-- ST_DWithin includes its limit
select a.id, b.id as other from stops a join stops b on ST_DWithin(a.geometry, b.geometry, 2) and a.id < b.id;
-- | id | other |
-- | 1  | 2     |
-- | 1  | 3     |
-- | 4  | 5     |

-- ST_DWithin takes a distance from each row of either side
select s.id, t.id as trip from trips t right join stops s on ST_DWithin(t.pickup, s.geometry, s.reach);
-- | id | trip |
-- | 1  | 1    |
-- | 2  | 2    |
-- | 2  | 3    |
-- | 3  | NULL |
-- | 4  | NULL |
-- | 5  | 2    |
-- | 5  | 3    |
-- | 5  | 4    |
-- | 5  | 5    |
-- | 5  | 6    |

-- Two spatial conditions under OR
select t.id from trips t join zones z on z.name = 'Park' and (ST_Within(t.pickup, z.geometry) or ST_Within(t.dropoff, z.geometry));
-- | id |
-- | 1  |
-- | 8  |

-- A geometry with no system takes the other's
select ST_Intersects(ST_SetSRID(ST_MakeEnvelope(0, 0, 2, 2), 4326), ST_Point(1, 1)) as meets;
-- postgis: select ST_Intersects(ST_MakeEnvelope(0, 0, 2, 2, 4326), ST_Point(1, 1, 4326)) as meets
-- | meets |
-- | true  |

-- Two systems are never compared raw
select ST_DWithin(ST_Point(1113194.9, 0, 3857), ST_Point(10, 0, 4326), 1) as near;
-- postgis: select ST_DWithin(ST_Point(1113194.9, 0, 3857), ST_Transform(ST_Point(10, 0, 4326), 3857), 1) as near
-- warning: EPSG:3857
-- | near |
-- | true |

-- Two empty geometries are equal
select a.id, b.id as other from zones a join zones b on ST_Equals(a.geometry, b.geometry);
-- | id | other |
-- | 1  | 1     |
-- | 2  | 2     |
-- | 3  | 3     |
-- | 4  | 4     |
-- | 5  | 5     |

-- A distance on the sphere joins too
select s.id, z.name from stops s join zones z on ST_DistanceSphere(s.geometry, z.geometry) < 300000 and z.id < 5;
-- | id | name     |
-- | 1  | Harbour  |
-- | 1  | Old Town |
-- | 1  | Park     |
-- | 2  | Harbour  |
-- | 2  | Old Town |
-- | 2  | Park     |
-- | 3  | Harbour  |
-- | 3  | Old Town |
-- | 3  | Park     |
-- | 4  | Harbour  |
-- | 5  | Harbour  |

-- A comparison of two shapes' ids is made first, and shapes whose boxes alone meet still do not match
with s(id, g) as (values (1, 'LINESTRING(0 0,4 4)'::geometry), (2, 'LINESTRING(0 4,4 0)'), (3, 'LINESTRING(3 0,4 1)'), (4, 'LINESTRING(4 1,9 1)'))
select a.id as one, b.id as other from s a left join s b on ST_Intersects(a.g, b.g) and a.id < b.id;
-- | one | other |
-- | 1   | 2     |
-- | 2   | 3     |
-- | 3   | 4     |
-- | 4   | NULL  |

-- A condition that could fail is not asked about shapes whose boxes alone meet
with s(id, g) as (values (1, 'LINESTRING(0 0,4 4)'::geometry), (2, 'LINESTRING(0 4,4 0)'), (3, 'LINESTRING(3 0,4 1)'))
select a.id as one, b.id as other from s a join s b on ST_Crosses(a.g, b.g) and 6 / (b.id - a.id - 2) < -5;
-- postgis: with s(id, g) as (values (1, 'LINESTRING(0 0,4 4)'::geometry), (2, 'LINESTRING(0 4,4 0)'), (3, 'LINESTRING(3 0,4 1)')) select a.id as one, b.id as other from s a join s b on case when ST_Crosses(a.g, b.g) then 6 / (b.id - a.id - 2) < -5 end
-- | one | other |
-- | 1   | 2     |
-- | 2   | 3     |
