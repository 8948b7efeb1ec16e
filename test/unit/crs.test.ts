import { execFileSync, spawnSync } from "node:child_process";
import { beforeAll, describe, expect, test } from "vitest";
import wkx from "wkx";
import { LON_LAT } from "../../services/core/columns/schema.js";
import { conversionOf } from "../../services/core/crs/conversion.js";
import { describeCrs } from "../../services/core/crs/describe.js";
import { crsOfDefinition, crsOfName } from "../../services/core/crs/names.js";
import { loadProj } from "../../services/core/crs/proj.js";
import { moveVertices } from "../../services/core/crs/reproject.js";
import { parseCrs, resolveCrs, sameCrs } from "../../services/core/crs/resolve.js";

beforeAll(loadProj);

const transformer = (from, to) => (bytes) => moveVertices(conversionOf(from, to), bytes);
const noGdal = spawnSync("gdaltransform", ["--version"]).status !== 0 && !process.env.CI;
const read = (text) => resolveCrs(crsOfDefinition(text));
const spell = (crs, format) => execFileSync("gdalsrsinfo", ["--single-line", "-o", format, crs], { encoding: "utf8" });
const wkb = (wkt) => wkx.Geometry.parse(wkt).toWkb();
const shape = (bytes) => wkx.Geometry.parse(Buffer.from(bytes));
const gdal = (to, [x, y]) =>
  execFileSync("gdaltransform", ["-s_srs", "EPSG:4326", "-t_srs", to, "-output_xy"], {
    input: `${x} ${y}\n`,
    encoding: "utf8",
  })
    .split(" ")
    .map(Number);

async function move(from, to, [x, y]) {
  const point = shape(transformer(parseCrs(from), parseCrs(to))(wkb(`POINT(${x} ${y})`)));
  return [point.x, point.y];
}

const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
const ESRI_WGS84 =
  'GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137.0,298.257223563]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]]';
const site = (meridian, ending = "") =>
  `PROJCS["Site",${ESRI_WGS84},PROJECTION["Transverse_Mercator"],PARAMETER["False_Easting",500000],PARAMETER["Central_Meridian",${meridian}],PARAMETER["Scale_Factor",0.9996],UNIT["Meter",1]${ending}]`;
const SHIFTED =
  "+proj=tmerc +lon_0=9.5 +x_0=1000 +ellps=bessel +towgs84=598.1,73.7,418.2,0.202,0.045,-2.455,6.7 +units=us-ft";

describe("naming a system", () => {
  test.each([
    "4326",
    "epsg:4326",
    "OGC:CRS84",
    "urn:ogc:def:crs:EPSG::4326",
    "GCS_WGS_1984",
    ESRI_WGS84,
    "+proj=longlat +datum=WGS84",
  ])("%s is longitude and latitude", async (text) => expect(parseCrs(text)).toBe(LON_LAT));

  test.each([
    ["2263", "EPSG:2263", false, 1200 / 3937],
    ["2222", "EPSG:2222", false, 0.3048],
    ["4301", "EPSG:4301", true, 0],
    ["4807", "EPSG:4807", false, 0],
    ["esri:102100", "EPSG:3857", false, 1],
    ["EPSG:27700+5701", "EPSG:27700", false, 1],
    ["+proj=utm +zone=18 +south +datum=WGS84", "EPSG:32718", false, 1],
    [site(-75), "EPSG:32618", false, 1],
  ])("%s is %s, with its units", async (text, name, geographic, metres) => {
    expect(parseCrs(text)).toMatchObject({ name, geographic, metresPerUnit: expect.closeTo(metres, 12) });
  });

  test.each([
    "",
    "EPSG:99999",
    "mercator",
    "{",
    'PROJCS["cut",GEOGCS[',
    "+proj=utm +zone=1 +ellps=odd",
    'A["a",'.repeat(9999),
  ])("unknown text %# is a usage error", (text) =>
    expect(() => parseCrs(text)).toThrow(/not a known coordinate system/),
  );

  test("custom systems are the same by their definitions and not by their names", async () => {
    expect(sameCrs(read(site(10)), read(site(11)))).toBe(false);
    expect(sameCrs(read(site(10)), read(site("10.0").replace("Site", "Other")))).toBe(true);
  });

  test("a code that the definition contradicts is dropped", async () => {
    expect(read(site(-74, ',AUTHORITY["EPSG","32618"]')).name).toBe("Site");
  });

  test.each(["4326", "4269", "2263", "3857", "27572", site(10), SHIFTED, "+proj=vandg +lon_0=3 +datum=WGS84"])(
    "the description of %s reads back as the same system",
    async (text) => {
      const crs = parseCrs(text);
      const { wkt, projjson } = await describeCrs(crs);
      expect([sameCrs(read(wkt), crs), sameCrs(read(JSON.stringify(projjson)), crs)]).toEqual([true, true]);
    },
  );
});

describe("transforming", () => {
  test("the British grid matches the Ordnance Survey's worked example", async () => {
    const place = [1 + 43 / 60 + 4.5177 / 3600, 52 + 39 / 60 + 27.2531 / 3600];
    expect(apart(await move("4277", "27700", place), [651409.903, 313177.27])).toBeLessThan(0.002);
  });

  test("Z, M, empties and the input are left as they were", async () => {
    const input = wkb("GEOMETRYCOLLECTION ZM(POINT ZM(180 0 3 4),LINESTRING ZM EMPTY)");
    const project = transformer(LON_LAT, parseCrs("3857"));
    const [point, line] = shape(project(input)).geometries;
    expect([point.x, point.z, point.m, line.points]).toEqual([expect.closeTo(6378137 * Math.PI, 6), 3, 4, []]);
    expect(shape(input).geometries[0].x).toBe(180);
    expect(Buffer.from(project(wkb("POINT EMPTY")))).toEqual(wkb("POINT EMPTY"));
  });

  test.each([
    ["3857", [0, 91]],
    ["32618", [40, 140]],
    ["32618", [15, 0]],
  ])("a coordinate with no place in %s is named", async (code, point) => {
    await expect(move("4326", code, point)).rejects.toThrow(
      `(${point.join(" ")}) cannot be transformed from EPSG:4326 to EPSG:${code}`,
    );
  });

  test.each(["EPSG:99999", 'LOCAL_CS["Mine",UNIT["metre",1]]', "EPSG:4978", "ESRI:104905"])(
    "%s is refused with both names",
    async (text) => {
      const crs = resolveCrs(crsOfName(text));
      expect(() => conversionOf(crs, LON_LAT)).toThrow(`from ${crs.name} to EPSG:4326`);
    },
  );

  test.each([
    ["4326", "2263", /^$/],
    ["4277", "27700", /^$/],
    ["4326", "27700", /^$/],
    ["26718", "4326", /good to about \d+ m/],
    ["+proj=utm +zone=30 +ellps=intl", "4326", /hundreds of metres/],
  ])("the warning from %s to %s is %s", async (from, to, warning) => {
    expect(conversionOf(parseCrs(from), parseCrs(to)).doubt).toMatch(warning);
  });
});

describe.skipIf(noGdal)("against GDAL", () => {
  test.each(["wkt1", "wkt_esri", "wkt2", "projjson"])("its %s is recognised, compound or not", async (format) => {
    expect(read(spell("EPSG:2263", format)).name).toBe("EPSG:2263");
    expect(read(spell("EPSG:7405", format)).name).toBe("EPSG:27700");
  });

  test.each([
    ["EPSG:3413", [-40, 75], 0.001],
    ["EPSG:2053", [28.05, -26.2], 0.001],
    ["EPSG:8441", [47, -19], 1],
    ["EPSG:2056", [8, 47], 1],
    ["EPSG:28992", [5, 52], 1],
    ["EPSG:27572", [2, 47], 3],
    ["EPSG:26718", [-74, 41], 15],
  ])("a point in %s agrees", async (crs, point, metres) => {
    expect(apart(await move("4326", crs, point), gdal(crs, point))).toBeLessThan(metres);
  });

  test("Web Mercator keeps the other side's datum shift", async () => {
    const web = await move("4326", "3857", [5, 52]);
    expect(apart(await move("3857", "28992", web), gdal("EPSG:28992", [5, 52]))).toBeLessThan(1);
  });

  test("it reads our WKT and PROJJSON of a custom system as we do", async () => {
    const { wkt, projjson } = await describeCrs(parseCrs(SHIFTED));
    const ours = await move("4326", SHIFTED, [10, 50]);
    for (const text of [SHIFTED, wkt, JSON.stringify(projjson)])
      expect(apart(ours, gdal(text, [10, 50]))).toBeLessThan(0.05);
  });
});
