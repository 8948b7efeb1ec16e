/** What the embedded PostgreSQL has before any dataset: stand-ins for PostGIS's types, tables and functions. */
import { GEOMETRY_NAMES } from "../../../core/geometry/wkb.js";
import { BOX, GEOGRAPHY, GEOMETRY } from "../values/types.js";

/** The role under which clients' queries run. */
export const READER = "geoshard";

/** The release of PostGIS whose catalog this follows. Clients choose their SQL by it. */
const POSTGIS = "3.3";

/** As PostGIS packs them. `zm` is 2 for heights, plus 1 for measures. */
export function modifierOf(shape: number, zm: number, srid: number): number {
  return (srid << 8) | (shape << 2) | zm;
}

/** A value of it is text, as no row here has one. It is given its number before anything refers to it. */
const typeOf = ({ name, oid, arrayOid }: typeof GEOMETRY): string => `
create type ${name};
create function ${name}_in(cstring) returns ${name} language internal immutable strict as 'textin';
create function ${name}_out(${name}) returns cstring language internal immutable strict as 'textout';
create function ${name}_send(${name}) returns bytea language internal immutable strict as 'textsend';
create type ${name} (input = ${name}_in, output = ${name}_out, send = ${name}_send, like = text);
call pg_geoshard.renumber('${name}'::regtype, ${oid});
call pg_geoshard.renumber('_${name}'::regtype, ${arrayOid});`;

const columnsOf = (type: string): string => `
create view ${type}_columns as
select current_database()::varchar(256) as f_table_catalog, 'public'::name as f_table_schema, c.relname as f_table_name,
  a.attname as f_${type}_column, postgis_typmod_dims(a.atttypmod) as coord_dimension, postgis_typmod_srid(a.atttypmod) as srid,
  regexp_replace(upper(postgis_typmod_type(a.atttypmod)), 'ZM?$', '')::varchar(30) as type
from pg_class c join pg_attribute a on a.attrelid = c.oid
where c.relkind = 'r' and c.relnamespace = 'public'::regnamespace and a.atttypid = '${type}'::regtype;`;

export const SCHEMA = `
create role ${READER};
set allow_system_table_mods = on;
create schema pg_geoshard;
create procedure pg_geoshard.renumber(old oid, new oid) language sql as $$
  update pg_type set oid = new where oid = old;
  update pg_type set typelem = new where typelem = old;
  update pg_type set typarray = new where typarray = old;
  update pg_proc set prorettype = new where prorettype = old;
  update pg_proc set proargtypes = new::text::oidvector where proargtypes = old::text::oidvector;
  update pg_depend set objid = new where objid = old;
  update pg_depend set refobjid = new where refobjid = old;
$$;
${[GEOMETRY, GEOGRAPHY, BOX].map(typeOf).join("")}

create function postgis_typmod_srid(integer) returns integer language sql immutable return greatest($1, 0) >> 8;
create function postgis_typmod_dims(integer) returns integer language sql immutable
  return 2 + (greatest($1, 0) & 1) + (greatest($1, 0) >> 1 & 1);
create function postgis_typmod_type(integer) returns text language sql immutable
  return ('{${GEOMETRY_NAMES}}'::text[])[(greatest($1, 0) >> 2 & 63) + 1] || (array['', 'M', 'Z', 'ZM'])[(greatest($1, 0) & 3) + 1];

-- Only a function in C could print a type's modifier, so the one that clients call for it is wrapped.
alter function pg_catalog.format_type(oid, integer) rename to format_plain_type;
create function pg_catalog.format_type(oid, integer) returns text language sql stable
  return case when $1 in (${GEOMETRY.oid}, ${GEOGRAPHY.oid}) and $2 > 0
    then format('%s(%s%s)', format_plain_type($1, null), postgis_typmod_type($2), ',' || nullif(postgis_typmod_srid($2), 0))
    else format_plain_type($1, $2) end;
${["geometry", "geography"].map(columnsOf).join("")}

create table spatial_ref_sys (
  srid integer primary key, auth_name varchar(256), auth_srid integer, srtext varchar(8192), proj4text varchar(2048));
create table pg_geoshard.extents (dataset text, column_name text, box box2d);

create function postgis_version() returns text language sql return '${POSTGIS} USE_GEOS=1 USE_PROJ=1 USE_STATS=1';
create function postgis_lib_version() returns text language sql return '${POSTGIS}.0';
create function postgis_full_version() returns text language sql return 'POSTGIS="${POSTGIS}.0 as geoshard follows it"';
create function postgis_geos_version() returns text language sql return '3.13.0';
create function postgis_proj_version() returns text language sql return '9';
create function find_srid(varchar, varchar, varchar) returns integer language sql stable
  return (select srid from geometry_columns where f_table_name = $2 and f_geometry_column = $3);
create function st_estimatedextent(text, text, text) returns box2d language sql stable security definer
  return (select box from pg_geoshard.extents where dataset = $2 and column_name = $3);
create function st_estimatedextent(text, text) returns box2d language sql stable return st_estimatedextent('public', $1, $2);
insert into pg_extension (oid, extname, extowner, extnamespace, extrelocatable, extversion)
  values (16006, 'postgis', 10, 'public'::regnamespace, false, '${POSTGIS}.0');

-- Its columns are named afterwards, as some names of a dataset's may be those of system columns.
create procedure pg_geoshard.mirror(dataset jsonb) language plpgsql as $$
declare
  name text := dataset->>'name';
  own oid;
begin
  execute format('create table public.%I (%s, constraint %I primary key (c1))', name,
    (select string_agg(format('c%s %s', n, (c->>'type')::oid::regtype), ', ' order by n)
      from jsonb_array_elements(dataset->'columns') with ordinality as t(c, n)),
    case when length(name) > 58 then md5(name) else name end || '$pkey');
  execute format('grant select on public.%I to ${READER}', name);
  own := format('public.%I', name)::regclass;
  delete from pg_attribute where attrelid = own and attnum < 0;
  update pg_attribute set attname = md5(attname) where attrelid = own;
  update pg_attribute set attname = c->>'name', atttypmod = (c->>'modifier')::integer
    from jsonb_array_elements(dataset->'columns') with ordinality as t(c, n) where attrelid = own and attnum = n;
  update pg_class set reltuples = (dataset->>'rows')::real, relpages = ceil((dataset->>'bytes')::float / 8192) where oid = own;
  insert into pg_geoshard.extents values (name, dataset->>'geometry', box2d_in(textout(dataset->>'extent')));
end $$;

create procedure pg_geoshard.forget(name text) language plpgsql as $$
begin
  execute format('drop table if exists public.%I', name);
  delete from pg_geoshard.extents where dataset = name;
end $$;

grant select on geometry_columns, geography_columns, spatial_ref_sys to ${READER};
-- With these, a query could take another role, or read the empty copy of a dataset.
do $$ declare each regprocedure; begin
  for each in select oid from pg_proc where proname ~ '^(set_config|ts_stat|ts_rewrite|.*_to_xml.*|pg_.*advisory_lock.*)$' loop
    execute format('revoke execute on function %s from public', each);
  end loop;
end $$;
`;
