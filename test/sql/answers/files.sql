-- A quoted path is a table, and it needs no geometry
select zip, big from '{folder}/zips.csv';
-- postgis: select * from (values ('00501', 9007199254740993), ('10001', 2)) v(zip, big)
-- | zip   | big              |
-- | 00501 | 9007199254740993 |
-- | 10001 | 2                |

-- An unquoted name finds a column in any letter case
select town from '{folder}/zips.csv' where TOWN like 'N%';
-- postgis: select 'New York' as "Town"
-- | Town     |
-- | New York |

-- A glob is one table
select count(*), sum(n) from '{folder}/numbers-*.parquet';
-- postgis: select count(*), sum(n) from generate_series(0, 4) n
-- | count | sum |
-- | 5     | 10  |

-- read() takes the reading options
select m.name, z.name as zone
from read('{folder}/marks.txt', format => 'csv', delimiter => ';', x => 'east', y => 'north') m join zones z on ST_Within(m.geometry, z.geometry);
-- postgis: select m.name, z.name as zone from (values ('a', ST_Point(1.5, 1.5)), ('b', ST_Point(6, 2))) m(name, g) join zones z on ST_Within(g, z.geometry)
-- | name | zone     |
-- | a    | Old Town |
-- | a    | Park     |
-- | b    | Harbour  |

-- Binary columns keep their names, and hold geometries
select t_key, t_fare * 2 as twice, ST_Distance(ST_GeomFromWKB(t_from), ST_GeomFromWKB(t_to)) as length from '{folder}/rides.parquet';
-- postgis: select * from (values (1, 25, 5), (2, 0.2, null)) v(t_key, twice, length)
-- | t_key | twice | length |
-- | 1     | 25    | 5      |
-- | 2     | 0.2   | NULL   |

-- The fields of structs are columns
select id, names.primary as name, p.bbox.xmin as west, (bbox).xmax as east from '{folder}/places.parquet' p where bbox.xmin < 5 or names is null;
-- postgis: select * from (values (1, 'Café Zoë', 1, 1), (3, null, null, null)) v(id, name, west, east)
-- | id | name     | west | east |
-- | 1  | Café Zoë | 1    | 1    |
-- | 3  | NULL     | NULL | NULL |

-- Lists and maps take subscripts
select id, categories[2] as category, sources[1].confidence as sure, names.common['fr'] as french from '{folder}/places.parquet';
-- postgis: select * from (values (1, 'bar', 0.75, 'Café Zoé'), (2, null, null, null), (3, null, null, null)) v(id, category, sure, french)
-- | id | category | sure | french   |
-- | 1  | bar      | 0.75 | Café Zoé |
-- | 2  | NULL     | NULL | NULL     |
-- | 3  | NULL     | NULL | NULL     |

-- A list of structs is unnested
select s.dataset, count(*) from '{folder}/places.parquet', unnest(sources) s group by 1;
-- postgis: select * from (values ('osm', 2), ('meta', 1)) v(dataset, count)
-- | dataset | count |
-- | meta    | 1     |
-- | osm     | 2     |

-- A list in a file is searched
select id from '{folder}/places.parquet' where 'bar' = any(categories);
-- postgis: select 1 as id
-- | id |
-- | 1  |

-- A missing file is named
select * from '{folder}/absent.parquet';
-- error: absent.parquet

-- A misspelt reading option gets the nearest
select * from read('{folder}/marks.txt', delimeter => ';');
-- error: delimiter
