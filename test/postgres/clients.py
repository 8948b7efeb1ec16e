"""Asks one server the same things through Python's PostgreSQL clients, and prints what each gave as JSON."""

import asyncio
import datetime as dt
import decimal
import json
import sys

import asyncpg
import geopandas as gpd
import psycopg
import sqlalchemy

host, port, password = sys.argv[1:]
PLACE = {"host": host, "port": int(port), "user": "postgres", "password": password}
ROWS = "select id, name, score, big, ok, day, at, raw, geom from places order by id"
answers = {}

with psycopg.connect(**PLACE, dbname="postgres", options="-c timezone=UTC") as db:
    for binary in (False, True):
        answers[f"rows, binary {binary}"] = db.execute(ROWS, binary=binary).fetchall()
        lists = "select array_agg(name order by id), array_agg(big order by id), max(at) - min(at) from places"
        answers[f"lists, binary {binary}"] = db.execute(lists, binary=binary).fetchall()
    moment = dt.datetime(2020, 1, 1, 12, tzinfo=dt.UTC)
    for mark in ("%s", "%t", "%b"):
        tests = "id > ? and score < ? and score > ? and name <> ? and day > ? and at > ? + ? and id = any(?) and ok = ?"
        values = [1, 9.5, decimal.Decimal("-0.25"), "it's", moment.date(), moment, dt.timedelta(2), [2, 3, 4], False]
        answers[f"parameters {mark}"] = db.execute(
            f"select id from places where {tests}".replace("?", mark), values
        ).fetchall()
    answers["prepared"] = [
        db.execute("select name from places where id = %s", [i], prepare=True).fetchall() for i in (1, 2)
    ]
    with db.cursor("named") as cursor:
        cursor.execute("select id from cities where population > %s order by id", [5_000_000])
        cursor.scroll(3)
        answers["cursor"] = [cursor.fetchmany(2), cursor.fetchone(), cursor.fetchall()]
    for options in ("", "(format csv, header, null 'none')", "(format binary)"):
        with db.cursor().copy(f"copy ({ROWS}) to stdout {options}") as copy:
            answers[f"copy {options}"] = b"".join(copy)
    for text in (
        "select id,\n 'é🗺', nope from places",
        "select * from nowhere",
        "select from from",
        "select id / 0 from places",
    ):
        try:
            with db.transaction():
                db.execute(text)
        except psycopg.Error as error:
            answers[text] = [error.sqlstate, error.diag.statement_position]

engine = sqlalchemy.create_engine(
    sqlalchemy.URL.create(
        "postgresql+psycopg", "postgres", password, query={"host": host, "port": port}, database="postgres"
    )
)
near = sqlalchemy.text(
    "select id, name, geom from cities where geom && ST_MakeEnvelope(:x, 48, 3, 49, 4326) order by id"
)
frame = gpd.read_postgis(near, engine, params={"x": 2})
answers["read_postgis"] = [frame.crs.to_string(), frame.to_wkt().to_dict("list")]
answers["tables"] = sorted(sqlalchemy.inspect(engine).get_table_names())


async def described():
    """asyncpg sends each parameter in the binary format of the type that the server gives it."""
    db = await asyncpg.connect(**PLACE, database="postgres")
    rows = await db.fetch(
        "select id, name, at from places where id >= $1 and day < $2 order by id", 2, dt.date(2100, 1, 1)
    )
    await db.close()
    return [list(row) for row in rows]


answers["asyncpg"] = asyncio.run(described())
print(json.dumps(answers, default=repr))
