/** KML, GPX, TopoJSON, Esri's JSON and workbooks. */
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { GeoshardError } from "../../services/core/errors.js";
import { RecordError } from "../../services/core/formats/contract/format.js";
import { unpack } from "../../services/core/formats/unpack/unpack.js";
import { bufferSource } from "../../services/core/io/byte-source.js";
import { COLUMNS, everyType, gdalRows, readFiles, useGdalFolder, WRITTEN, withoutGdal } from "../harness/gdal.js";
import { fuzz, mutated } from "../harness/mutations.js";
import { sheetOf, workbookOf, workbookParts } from "../harness/workbook.js";
import { zipOf } from "../harness/zip.js";
import { NO_OPTIONS } from "./csv-geojson-files.js";

const gdal = useGdalFolder();
const read = (extension, text, options?) => readFiles({ [extension]: Buffer.from(text) }, options);
const micros = (text) => Date.parse(text) * 1000;

async function unpacked(name, bytes, layer = "") {
  const inner = await unpack(bufferSource(name, bytes), { ...NO_OPTIONS, layer }, false);
  const chunks = [];
  for await (const chunk of inner.main) chunks.push(chunk);
  return { ...inner, text: Buffer.concat(chunks).toString() };
}

const KML = `<?xml version="1.0"?><kml xmlns:gx="x"><Document><Schema><SimpleField name="code" type="string"/></Schema>
<Folder><name>Trips</name><Placemark><name>Fish &amp; chips & peas</name><description><![CDATA[<b>x</b>]]></description>
<ExtendedData><Data name="n"><value>10</value></Data><SchemaData><SimpleData name="code">12</SimpleData></SchemaData></ExtendedData>
<gx:Track><when>2024-05-01T10:00:00Z</when><when>2024-05-01T10:05:00Z</when><gx:coord>1 2 3</gx:coord><gx:coord>4 5 6</gx:coord></gx:Track>
</Placemark></Folder><Placemark><ExtendedData><Data name="n"><value>9.5</value></Data><Data name="late"><value>y</value></Data></ExtendedData>
<Polygon><outerBoundaryIs><LinearRing><coordinates>0, 0 4,0 4,4 0,0</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark></Document></kml>`;

const GPX = `<gpx version="1.1" creator="t"><wpt lat="2" lon="1"><ele>5.5</ele><name>007</name></wpt>
<rte><rtept lat="0" lon="0"/><rtept lat="1" lon="1"/></rte><trk><name>Run</name><trkseg>
<trkpt lat="2" lon="1"><time>2024-05-01T10:00:00Z</time><extensions><g:x><g:hr>120</g:hr></g:x></extensions></trkpt><trkpt lat="4" lon="3"/></trkseg>
<trkseg><trkpt lat="6" lon="5"/><trkpt lat="8" lon="7"><time>2024-05-01T12:30:00+02:00</time></trkpt></trkseg></trk></gpx>`;

const ESRI = `{"geometryType":"esriGeometryPolygon","spatialReference":{"wkid":102100},"exceededTransferLimit":true,
"fields":[{"name":"ID","type":"esriFieldTypeBigInteger"},{"name":"AT","type":"esriFieldTypeDate"}],"features":[
{"attributes":{"ID":9007199254740993,"AT":-1000},"geometry":{"rings":[[[0,0],[0,9],[9,9],[9,0],[0,0]],[[20,20],[20,21],[21,21],[20,20]],[[1,1],[2,1],[2,2],[1,1]]]}},
{"attributes":{"ID":2,"AT":null},"geometry":null}]}`;

const TOPOLOGY = `{"type":"Topology","transform":{"scale":[0.5,0.5],"translate":[10,20]},"objects":{"a":{"type":"GeometryCollection","geometries":[
{"type":"Polygon","arcs":[[0,1]],"id":"01","properties":{"n":1}},{"type":"LineString","arcs":[-1]},{"type":null}]},
"b":{"type":"Point","coordinates":[2,4]}},"arcs":[[[0,0],[4,0],[0,4]],[[4,4],[-4,-4]]]}`;

describe.skipIf(withoutGdal)("beside GDAL", () => {
  test.each(["KML", "LIBKML"])("every shape that its %s driver writes is read", async (driver) => {
    const shapes = everyType("Z").slice(0, 6);
    const path = gdal.write(
      "a.kml",
      { n: "Integer" },
      shapes.map((geometry, n) => ({ n, geometry })),
      "-f",
      driver,
      "-a_srs",
      "EPSG:4326",
    );
    expect((await read("kml", readFileSync(path))).rows).toMatchObject(shapes.map((geometry, n) => ({ n, geometry })));
  });

  test("the shapes of Esri's JSON and of the US states' topology are the same", async () => {
    expect((await read("json", ESRI)).rows[0].geometry).toBe(
      gdalRows(ESRI.replace("true", "false").replace("102100", "3857"))[0].geometry,
    );
    const path = "node_modules/us-atlas/states-10m.json";
    const near = ({ id, name, geometry }) => [
      id,
      name,
      geometry
        .match(/-?[\d.]+/g)
        .slice(0, 6)
        .map((text) => Number(text).toFixed(6)),
    ];
    // GDAL drops a ring of Delaware's that has no area.
    const states = (rows) => rows.filter(({ name }) => name !== "Delaware").map(near);
    expect(states((await read("json", readFileSync(path), { layer: "states" })).rows)).toEqual(
      states(gdalRows(path, "states")),
    );
  });

  test("a workbook that it wrote has its values", async () => {
    const { text } = await unpacked("a.xlsx", readFileSync(gdal.write("a.xlsx", COLUMNS, WRITTEN.slice(0, 1))));
    expect(text).toBe(
      `${Object.keys(COLUMNS)}\n1,-32768,9007199254740993,-0.125,true,"Zürich, ""東京""",1969-12-31,2024-02-29T12:34:56.789Z\n`,
    );
  });
});

test("KML gives its folders, data and track times", async () => {
  expect((await read("kml", KML)).rows).toMatchObject([
    {
      name: "Fish & chips & peas",
      description: "<b>x</b>",
      folder: "Trips",
      n: 10,
      code: "12",
      end_time: micros("2024-05-01T10:05:00Z"),
      geometry: "LINESTRING Z (1 2 3,4 5 6)",
    },
    { folder: null, n: 9.5, late: "y", geometry: "POLYGON((0 0,4 0,4 4,0 0))" },
  ]);
  expect((await unpacked("a.kmz", zipOf({ "files/icon": "", "doc.kml": KML }))).text).toBe(KML);
});

test("a column that first appears far into the file is kept", async () => {
  const { rows } = await read(
    "kml",
    `<kml>${"<Placemark><name>a</name></Placemark>".repeat(20_000)}<Placemark><address>b</address></Placemark></kml>`,
  );
  expect([rows.length, rows.at(-1)]).toEqual([20_001, { name: null, address: "b", geometry: null }]);
});

test("GPX gives tracks with their times, and their points by layer", async () => {
  const [start, end] = ["2024-05-01T10:00:00Z", "2024-05-01T12:30:00+02:00"];
  expect((await read("gpx", GPX)).rows).toMatchObject([
    { kind: "waypoint", name: "007", ele: 5.5, geometry: "POINT(1 2)" },
    { kind: "route", geometry: "LINESTRING(0 0,1 1)" },
    {
      kind: "track",
      name: "Run",
      time: micros(start),
      end_time: micros(end),
      times: JSON.stringify([start, null, null, end]),
      geometry: "MULTILINESTRING((1 2,3 4),(5 6,7 8))",
    },
  ]);
  const { rows } = await read("gpx", GPX, { layer: "track_points" });
  expect(rows.map(({ segment }) => segment)).toEqual([1, 1, 2, 2]);
  expect(rows[0]).toEqual({
    track: 1,
    segment: 1,
    track_name: "Run",
    time: micros(start),
    hr: 120,
    geometry: "POINT(1 2)",
  });
});

test("Esri's JSON keeps long integers, dates, M and its system, and says when it is a part", async () => {
  expect(await read("geojson", ESRI)).toMatchObject({
    rows: [
      { ID: 9007199254740993n, AT: -1e6 },
      { ID: 2, AT: null, geometry: null },
    ],
    crs: { name: "EPSG:3857" },
    warnings: [expect.stringContaining("more features than it sent")],
  });
  const measured = '{"hasM":true,"features":[{"attributes":{},"geometry":{"paths":[[[0,0,5],[1,1,6]]]}}]}';
  expect((await read("json", measured)).rows).toEqual([{ geometry: "LINESTRING M (0 0 5,1 1 6)" }]);
});

test("TopoJSON gives its first object with a warning, or the one that is named", async () => {
  expect(await read("json", TOPOLOGY)).toMatchObject({
    rows: [
      { id: "01", n: 1, geometry: "POLYGON((10 20,12 20,12 22,10 20))" },
      { geometry: "LINESTRING(12 22,12 20,10 20)" },
      { geometry: null },
    ],
    warnings: [expect.stringContaining("--layer")],
  });
  expect((await read("json", TOPOLOGY, { layer: "b" })).rows).toEqual([{ geometry: "POINT(11 22)" }]);
});

const SHEET = `<row r="2"><c r="B2" t="s"><v>0</v></c><c r="D2" t="inlineStr"><is><t>when</t></is></c></row>
<row r="4"><c r="B4" t="e"><v>#N/A</v></c><c r="C4"><v>40.700000000000003</v></c><c r="D4" s="1"><v>45351.5</v></c></row>`;
const STRINGS = ["<r><t>a</t></r><r><t>_x000A_b</t></r><rPh><t>no</t></rPh>"];

test("a sheet keeps its rows' numbers, and is chosen by its name", async () => {
  const book = workbookOf({ First: SHEET, Second: sheetOf([["v"], [1]]) }, STRINGS);
  expect(await unpacked("a.xlsx", book)).toMatchObject({
    text: '\n"a\nb",,when\n\n#N/A,40.7,2024-02-29T12:00:00Z\n',
    warnings: [expect.stringContaining('"First" was read')],
  });
  expect(await unpacked("a.xlsx", book, "second")).toMatchObject({ text: "v\n1\n", warnings: [] });
  await expect(read("xlsx", '"a\nb",lon,lat\nx,1,2\nx,1,200\n')).rejects.toMatchObject({ unit: "row", place: 3 });
});

describe("limits", () => {
  const LAUGHS = '<!DOCTYPE kml [<!ENTITY a "ha"><!ENTITY b "&a;&a;"><!ENTITY c SYSTEM "secret.txt">]>';

  test.each(
    [
      [`${LAUGHS}<kml><Placemark><name>&b;&c;</name></Placemark></kml>`, "never expanded"],
      [`<kml>${"<a>".repeat(300)}`, "more than 256 deep"],
      [`<kml><Placemark>${"<a/>".repeat(1_000_001)}</Placemark></kml>`, "over 1000000 elements"],
      [`<kml><Placemark><name>${"x".repeat(129 << 20)}</name></Placemark></kml>`, "over 128 MiB"],
      ["<kml>\n<Placemark>\n</Folder></kml>", 'line 3: the XML closes "Folder"'],
    ].map(([text, message]) => [message, text]),
  )("XML is refused: %s", async (message, text) => {
    await expect(read("kml", text)).rejects.toThrow(message);
  });

  test("a workbook is held to the same, and to the ratio of what it unpacks to", async () => {
    const parts = workbookParts({ a: SHEET }, STRINGS);
    await expect(unpacked("a.xlsx", zipOf({ ...parts, "xl/strings.xml": `${LAUGHS}<sst/>` }))).rejects.toThrow(
      "never expanded",
    );
    const repeated = '<row><c t="s"><v>0</v></c></row>'.repeat(3000);
    await expect(unpacked("a.xlsx", workbookOf({ a: repeated }, [`<t>${"x".repeat(32_000)}</t>`]))).rejects.toThrow(
      "1000 times",
    );
    await expect(unpacked("a.xlsx", workbookOf({ a: '<row r="99999999999"/>' }))).rejects.toThrow("out of order");
  });

  test("a topology cannot name its way past the limit on vertices", async () => {
    const arcs = [Array(10_000).fill([0, 0])];
    const objects = { a: { type: "LineString", arcs: Array(10_000).fill(0) } };
    await expect(read("json", JSON.stringify({ type: "Topology", arcs, objects }))).rejects.toThrow("vertices");
  });
});

describe("changed bytes give rows or an error that names the file, and a cut file never gives fewer rows", () => {
  const XML = ["<", ">", "</a>", "<a>", "&", '"', "<![CDATA[", "<!--", ",", "9e999", "\xff", " ", "1"];
  const JSON_PIECES = ["{", "}", "[", "]", '"', ",", ":", "null", "-", "9e999", "\xff", " ", "1"];
  async function orNull(reading) {
    try {
      return await reading;
    } catch (error) {
      if (error instanceof RecordError) return null;
      expect(error).toBeInstanceOf(GeoshardError);
      expect(error.message).toMatch(/^in\.[^\n]*$/);
      return null;
    }
  }

  test.each([
    ["kml", KML, XML],
    ["gpx", GPX, XML],
    ["topojson", TOPOLOGY, JSON_PIECES],
    ["esrijson", ESRI, JSON_PIECES],
    ["json", '{"data":[{"lat":1,"lon":"2 W","v":NaN},{"lat":"NA","o":[{}]}]}', JSON_PIECES],
  ])("%s", async (extension, text, pieces) => {
    await fuzz(mutated([text], pieces), 600, async (bytes) => (await orNull(read(extension, bytes))) !== null);
    for (let end = 0; end < text.length; end++)
      expect(await orNull(read(extension, text.slice(0, end))), `${end}`).toBeNull();
  });

  test("xlsx", async () => {
    const parts = workbookParts({ a: SHEET }, STRINGS);
    for (const [path, text] of Object.entries(parts)) {
      await fuzz(
        mutated([text], XML),
        200,
        async (bytes) => (await orNull(unpacked("in.xlsx", zipOf({ ...parts, [path]: bytes })))) !== null,
      );
    }
  });
});

test.each([
  ["gml", "<?xml?><a/>", "is GML. Convert it with GDAL: ogr2ogr converted.gpkg in.gml"],
  ["tab", "!table\n!version 300\n", "a MapInfo table"],
  ["xml", '<?xml version="1.0"?>\n<osm version="0.6">', "OpenStreetMap"],
  ["csv", "<!DOCTYPE html><html>", "a web page"],
  ["dxf", "0\nSECTION\n", "AutoCAD"],
])("a .%s file of another format is refused by that format's name", async (extension, text, message) => {
  await expect(read(extension, text)).rejects.toThrow(message);
});

test("the line that converts an archive is safe to paste", async () => {
  const refusal = unpacked("it's $(x).zip", zipOf({ "p.gdb/gdb": "", "p.gdb/a1.gdbtable": "" }));
  await expect(refusal).rejects.toThrow(
    `(FileGDB). Convert it with GDAL: ogr2ogr converted.gpkg '/vsizip/it'\\''s $(x).zip/p.gdb'`,
  );
});
