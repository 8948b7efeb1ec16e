import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { duck } from "../harness/columnar.js";
import { outcomeOf, useCluster } from "../harness/suite.js";

const suite = useCluster();

const read = (text, options = {}, name = "t.csv") => outcomeOf(suite.geo.read(suite.file(name, text), options));
const sql = (query, text, options = {}) =>
  outcomeOf(suite.geo.sql(query, { tables: { t: suite.geo.read(suite.file("t.csv", text), options) } }));
const valuesOf = ({ rows }, name) => rows.map((row) => row[name]);
const saying = (...texts) => texts.map((text) => expect.stringContaining(text));
/** Enough rows for several splits. */
const many = (line) => `${line},1,2\n`.repeat(300_000);

describe("missing values", () => {
  test("marks among numbers, booleans and coordinates are null, with one warning", async () => {
    const marks = ["NA", "N/A", "NULL", "NaN", "\\N", "-", "#DIV/0!", "#N/A"];
    const found = await read(`v,ok,lon,lat\n9,TRUE,1,2\n${marks.map((m) => `${m},${m},${m},${m}\n`).join("")}`);
    expect(found.types).toMatchObject({ v: "int64", ok: "boolean", lon: "int64" });
    expect(found.rows.slice(1)).toEqual(marks.map(() => ({ v: null, ok: null, lon: null, lat: null, geometry: null })));
    expect(found.warnings).toEqual(saying('"NA" in "v" was read as null'));
  });

  test("Namibia stays, alone or in a split that has no other country", async () => {
    expect(await read("code\nNA\nNA\n")).toMatchObject({ rows: [{ code: "NA" }, { code: "NA" }], warnings: [] });
    const found = await sql("select code, count(*) from t group by 1 order by 1", `code,x,y\n${many("NA")}ZA,1,2\n`);
    expect(found).toMatchObject({
      rows: [
        { code: "NA", count: 300_000 },
        { code: "ZA", count: 1 },
      ],
      warnings: [],
    });
  });

  test("numbers that come only after many marks are numbers", async () => {
    const found = await sql("select max(v), count(v) from t", `v,x,y\n${many("NA")}9,1,2\n10,1,2\n`);
    expect(found.rows).toEqual([{ max: 10, count: 2 }]);
  });

  test("--null names marks for every column, and --types keeps them", async () => {
    const text = "code,v\nNA,-999\nZA,NA\nZW,5\n";
    expect(await read(text, { nulls: "NA,-999" })).toMatchObject({
      rows: [
        { code: null, v: null },
        { code: "ZA", v: null },
        { code: "ZW", v: 5 },
      ],
      warnings: [],
    });
    expect(valuesOf(await read(text, { types: "v=text" }), "v")).toEqual(["-999", "NA", "5"]);
  });

  test.each([
    ["in the head", 'v,x,y\n1,1,2\n\n"2\n",1,2\n<5,1,2\n3,1,2\n', 'line 6: "<5"'],
    ["far from the head", `v,x,y\n${many("7")}about 9,1,2\n${many("8")}`, 'line 300002: "about 9"'],
    ["with a mark between thousands", `v,x,y\n${many("7")}"1,234.5",1,2\n`, 'line 300002: "1,234.5"'],
  ])("a cell %s that makes numbers text is named", async (_, text, place) => {
    expect((await sql("select count(*) from t", text)).warnings).toEqual(saying(place));
  });

  test("codes of one length are text with no word", async () => {
    expect((await read("zip\n10001\n02134\n94110\n60601\n")).warnings).toEqual([]);
  });

  test("JSON's NaN and marks are null, and its odd value is named", async () => {
    const found = await read(
      '[{"v":NaN,"w":1,"o":{"k":[NaN,"NaN"]}},{"v":"NA","w":2},{"v":-Infinity,"w":"two"}]',
      {},
      "t.json",
    );
    expect(found.rows).toEqual([
      { v: null, w: "1", o: { k: [null, "NaN"] } },
      { v: null, w: "2", o: null },
      { v: -Infinity, w: "two", o: null },
    ]);
    expect(found.warnings).toEqual(saying('"NA" in "v"', 'feature 3: "two"'));
  });
});

describe("dates", () => {
  const late = `d,x,y\n${many("01/02/2024")}25/12/2023,1,2\nNA,1,2\n`;
  const range = [{ min: "2023-12-25T00:00:00.000Z", max: "2024-02-01T00:00:00.000Z" }];

  test("in SQL the last row of a column can settle its order", async () => {
    expect(await sql("select min(d), max(d) from t", late)).toMatchObject({ rows: range, types: { min: "date" } });
  });

  test("so it can for --types and for a cast, where the column is otherwise text", async () => {
    const path = suite.file("t.csv", late);
    const of = (options, list) => outcomeOf(suite.geo.read(path, options).groupBy([]).aggregate(list));
    expect((await of({ types: "d=date" }, "min(d) as min, max(d) as max")).rows).toEqual(range);
    expect(await of({}, "min(d::date) as min, max(d::date) as max")).toMatchObject({ rows: range, warnings: [] });
    expect((await of({}, "min(d) as min")).rows).toEqual([{ min: "01/02/2024" }]);
  });

  test("times, month names and ISO text are timestamps in SQL", async () => {
    const found = await sql("select * from t", 'a,b,c\n01/15/2015 07:05:39 PM,"Jan 3, 2015",2015-01-15 08:00:00+01\n');
    expect(found.types).toEqual({ a: "timestamp", b: "date", c: "timestamp" });
    expect(Object.values(found.rows[0])).toEqual([
      "2015-01-15T19:05:39.000Z",
      "2015-01-03T00:00:00.000Z",
      "2015-01-15T07:00:00.000Z",
    ]);
  });

  test("an order that stays open is not guessed, and the flag settles it", async () => {
    const text = "d\n01/02/2024\n03/04/2024\n";
    expect(await sql("select d from t", text)).toMatchObject({
      types: { d: "string" },
      warnings: saying("{ dateOrder"),
    });
    await expect(read(text, { types: "d=date" })).rejects.toThrow("{ dateOrder");
    await expect(suite.geo.read(suite.file("t.csv", text)).select("d::date").collect()).rejects.toThrow("{ dateOrder");
    for (const [dateOrder, first] of [
      ["dmy", "2024-02-01"],
      ["d=mdy", "2024-01-02"],
    ]) {
      expect((await sql("select d::text from t", text, { dateOrder })).rows[0].d).toBe(first);
    }
  });

  test("a column of two orders, or with a cell that is no date, stays text and says why", async () => {
    expect((await sql("select d from t", "d\n13/01/2024\n01/13/2024\n")).warnings).toEqual(
      saying('both "13/01/2024" and "01/13/2024"'),
    );
    expect((await sql("select d from t", "d\n2024-01-13\n2024-01-14\nsoon\n")).warnings).toEqual(
      saying('line 4: "soon"'),
    );
  });

  test.each([
    [(rows) => rows.filter("d >= '2015-01-01'"), 1],
    [(rows) => rows.filter("d = '2015-01-15'"), 1],
    [(rows) => rows.orderBy("d"), 1],
    [(rows) => rows.groupBy([]).aggregate("max(d)"), 1],
    [(rows) => rows.filter("d = '01/15/2015'").orderBy("iso"), 0],
    [(rows) => rows.orderBy("d::date"), 0],
  ])("text that is put in order as text gets a warning: %#", async (step, count) => {
    const { warnings } = await outcomeOf(step(suite.geo.read(suite.file("t.csv", "d,iso\n01/15/2015,2015-01-15\n"))));
    expect(warnings).toEqual(saying("does not compare or sort as dates do").slice(0, count));
  });
});

describe("coordinates", () => {
  const CASES = [
    ["lat,lon", `"40°42'00""N",73.9 W`],
    ["lat,ns,lon,ew", "40.7,N,73.9,W"],
    ["GPSLatitude,GPSLongitude,GPSLatitudeRef,GPSLongitudeRef", "40.7,73.9,North,West"],
    ["lat_lon", '"40.7,-73.9"'],
    ["lon_lat", '"-73.9 40.7"'],
    ["Location", '"1 Main St\nNew York\n(40.7, -73.9)"'],
    ["position", "73.9W 40.7N"],
    ["lon,lat,geometry", "-73.9,40.7,POINT(-73.9 40.7)"],
  ];

  test.each(CASES)("%s is lon/lat in CSV and in Parquet", async (header, row) => {
    const path = suite.file("t.csv", `${header}\n${row}\n`);
    await duck(`COPY (FROM read_csv('${path}', header = true, delim = ',')) TO '${path}.parquet'`);
    for (const file of [path, `${path}.parquet`]) {
      const found = await outcomeOf(
        suite.geo
          .read(file)
          .query({ bbox: [-74, 40, -73, 41] })
          .select("geometry"),
      );
      expect(found).toMatchObject({ rows: [{ geometry: "POINT(-73.9 40.7)" }], crs: "EPSG:4326", warnings: [] });
    }
  });

  test("a pair whose order nothing shows is latitude first, with a warning", async () => {
    expect(await read('Location\n"(40.7, -73.9)"\n')).toMatchObject({
      rows: [{ Location: "(40.7, -73.9)", geometry: "POINT(-73.9 40.7)" }],
      warnings: saying("latitude first"),
    });
  });

  test("eastings and northings have no system, and give way to lon/lat", async () => {
    expect(await read("Easting,Northing\n530000,180000\n")).toMatchObject({
      rows: [{ geometry: "POINT(530000 180000)" }],
      crs: undefined,
    });
    expect((await read("Easting,Northing,lon,lat\n530000,180000,-0.1,51.5\n")).rows[0].geometry).toBe(
      "POINT(-0.1 51.5)",
    );
  });

  test("projected WKT beside lon/lat is not taken for it, nor a heading for a hemisphere", async () => {
    expect((await read("lon,lat,geometry\n-0.1,51.5,POINT(530000 180000)\n")).crs).toBeUndefined();
    expect((await read("lon,lat,direction\n1,2,S\n")).rows[0].geometry).toBe("POINT(1 2)");
  });
});

describe("tables as they come", () => {
  test("with no header, GeoNames' columns get their names and others get numbers", async () => {
    const place = (name) =>
      `1\t${name}\tx\t\t42.57952\t1.65362\tP\tPPL\tAD\t\t02\t\t\t\t1052\t\t1721\tEurope/Andorra\t2012-11-03\n`;
    const found = await read(
      place("El Tarter") + place('"Pas" de la Casa') + place('"Open') + place('Shut"'),
      {},
      "cities.txt",
    );
    expect(valuesOf(found, "name")).toEqual(["El Tarter", '"Pas" de la Casa', '"Open', 'Shut"']);
    expect(found.rows[0].geometry).toBe("POINT(1.65362 42.57952)");
    const bare = await read("a,42.5,1.5\nb,42.6,1.6\n", { x: "column_3", y: "column_2" });
    expect([valuesOf(bare, "geometry"), bare.warnings]).toEqual([
      ["POINT(1.5 42.5)", "POINT(1.6 42.6)"],
      saying("no header"),
    ]);
  });

  test("years are titles, whole numbers get a question, and --header answers it", async () => {
    expect(await read("name,2019,2020\na,1,2\n")).toMatchObject({ rows: [{ name: "a", 2019: 1 }], warnings: [] });
    expect((await read("a,1\nb,2\n")).warnings).toEqual(saying('{ header: "none" }'));
    expect((await read("a,1\nb,2\n", { header: "none" })).rows).toHaveLength(2);
    expect((await read("x,y\nv,w\n1,2\n", { header: 2 })).rows).toEqual([{ v: 1, w: 2 }]);
  });

  test("quoted tabs and line breaks still hold in TSV", async () => {
    expect(valuesOf(await read('n\tv\n"a\tb"\t1\n"c\nd"\t2\n"e ""f"""\t3\n', {}, "t.tsv"), "n")).toEqual([
      "a\tb",
      "c\nd",
      'e "f"',
    ]);
  });

  test.each([
    ["Total,,,12\n", "totals"],
    ["TOTAL,3,5,12\n", "totals"],
    ["\nFigures are provisional\n", "footer"],
    ["Source: a survey,,,\nAll rights reserved\n", "footer"],
    ["(2 rows)\n", "footer"],
  ])("%j after the rows is left out, with a warning", async (end, word) => {
    const found = await read(`name,lon,lat,v\na,1,2,5\nb,2,3,7\n${end}`);
    expect([valuesOf(found, "v"), found.warnings]).toEqual([[5, 7], saying(word)]);
  });

  test("a place called Total is a row, a row that is cut short is an error, and --footer decides", async () => {
    const head = "name,lon,lat\nShell,1,2\nEsso,2,3\n";
    expect((await read(`${head}Total,4,4\n`)).rows).toHaveLength(3);
    await expect(read(`${head}Tex`)).rejects.toThrow("line 4");
    expect((await read(`${head}Total,,\n`, { footer: 0 })).rows).toHaveLength(3);
    expect((await read(head, { footer: 1 })).rows).toHaveLength(1);
  });

  test.each([
    ["t.json", '[{"type":"cafe","lat":2,"lon":1}]'],
    ["t.jsonl", '{"type":"cafe","lat":"2","lon":"1"}\n{"lat":null}\n'],
    ["t.json", '{"count":1,"results":[{"type":"cafe","geometry":{"type":"Point","coordinates":[1,2]}}]}'],
  ])("plain records in %s are rows: %#", async (name, text) => {
    expect(await read(text, {}, name)).toMatchObject({
      crs: "EPSG:4326",
      rows: { 0: { type: "cafe", geometry: "POINT(1 2)" } },
    });
  });

  test("a decimal of any width is a number, and one that loses digits says so", async () => {
    const path = join(suite.cluster.folder, "decimals.parquet");
    const [wide, long] = ["0.12345678901234567891", "123456789012345678901"];
    await duck(
      `COPY (SELECT 12.5::DECIMAL(38,2) a, 7::DECIMAL(38,0) b, ${wide}::DECIMAL(38,20) c, ${long}::DECIMAL(38,0) d) TO '${path}'`,
    );
    expect(await outcomeOf(suite.geo.read(path))).toMatchObject({
      rows: [{ a: 12.5, b: 7, c: Number(wide), d: long }],
      warnings: saying(wide),
    });
    expect((await outcomeOf(suite.geo.read(path, { types: "c=text" }))).rows[0].c).toBe(wide);
  });
});

describe("folders", () => {
  const ROWS = "(VALUES (1, 2023, 'N Y'), (2, 2024, 'N Y'), (3, 2024, NULL), (4, 2025, 'C/A')) t(v, year, state)";

  test.each(["csv", "parquet"])("key=value folders of %s give columns, as DuckDB wrote them", async (format) => {
    const folder = join(suite.cluster.folder, `hive-${format}`);
    await duck(`COPY (FROM ${ROWS}) TO '${folder}' (FORMAT ${format}, PARTITION_BY (year, state))`);
    for (const source of [folder, `${folder}/*/*/*`]) {
      expect((await outcomeOf(suite.geo.read(source).orderBy("v"))).rows).toEqual(await duck(`FROM ${ROWS}`));
    }
    const query = `select sum(v) from '${folder}' where year > 2023 and state is not null`;
    expect(await suite.geo.sql(query).collect()).toEqual([{ sum: 6 }]);
    expect(await suite.geo.sql(`explain ${query}`).collect().then(JSON.stringify)).toContain(": 2 rows");
  });

  test("a file that a filter rules out is not read, and one that an outer join needs is", async () => {
    const folder = suite.folder("years", {
      "year=1/a.csv": "v,w\n1,\n",
      "year=2/a.csv": "v,w\n2,\n",
      "year=3/a.csv": "v,w\n3,\ntorn",
    });
    expect(await suite.geo.read(folder).filter("year < 3").count()).toBe(2);
    await expect(suite.geo.read(folder).count()).rejects.toThrow("year=3/a.csv line 3");
    await expect(suite.geo.read(folder).filter("year = 1 or w = 'x'").count()).rejects.toThrow("line 3");
    const query = `select count(*) from (values (1), (2)) n(v) left join (select * from '${folder}' where year < 3) t using (v) where t.year is null`;
    expect(await suite.geo.sql(query).collect()).toEqual([{ count: 0 }]);
  });

  test("titles that differ in case or spaces are one column, unless a file has both", async () => {
    const folder = suite.folder("titles", { "a.csv": "Trip ID,k,K\n1,2,3\n", "b.csv": "tripid,k\n1.5,4\n" });
    expect((await outcomeOf(suite.geo.read(folder))).rows).toEqual([
      { "Trip ID": 1, k: 2, K: 3 },
      { "Trip ID": 1.5, k: 4, K: null },
    ]);
  });

  test("what is left out is named, also where the files are uploaded", async () => {
    const folder = suite.folder("left [out] (1)", {
      "k=1/a.csv": "v\n1\n",
      "k=1/a.csvt": "",
      "b.txt": "v\n2\n",
      "_c.csv": "",
      _SUCCESS: "",
    });
    const { stdout, stderr } = await suite.command("query", folder);
    expect(stdout).toBe("v,k\n1,1\n");
    expect(stderr.match(/[\w.]+(?="[,.])/g)).toEqual(["_c.csv", "b.txt"]);
    expect(await suite.geo.read(`${folder}/*.txt`).count()).toBe(1);
  });
});

test("our own CSV keeps its system beside it, and never takes a shapefile's .prj for that", async () => {
  const folder = suite.folder("sidecars", { "b.shp": "", "b.prj": "theirs" });
  const rows = suite.geo.read(suite.file("t.csv", "wkt\nPOINT(1000000 200000)\n"), { crs: "EPSG:2263" });
  const warnings = [];
  for (const name of ["a.csv", "b.csv"])
    await rows.write(join(folder, name), { onWarning: (text) => warnings.push(text) });
  expect((await outcomeOf(suite.geo.read(join(folder, "a.csv")))).crs).toBe("EPSG:2263");
  expect([readFileSync(join(folder, "b.prj"), "utf8"), warnings]).toEqual(["theirs", saying("b.csv has no record")]);
  await suite.geo.read(suite.file("t.csv", "wkt\nPOINT(1 2)\n")).write(join(folder, "a.csv"));
  expect((await outcomeOf(suite.geo.read(join(folder, "a.csv")))).crs).toBeUndefined();
});
