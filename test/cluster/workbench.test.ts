import { readFileSync } from "node:fs";
import { VectorTile } from "@mapbox/vector-tile";
import { PbfReader } from "pbf";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { chromiumPath, launchBrowser, openPage, pixelsOf } from "../harness/browser.js";
import { until } from "../harness/cluster.js";
import { citiesCsv, countiesGeoJson } from "../harness/real-data.js";
import { geoshard, startCommand, useCluster } from "../harness/suite.js";

const HOSTILE = "</td><img src=x onerror=alert(1)>";
const ENDLESS = "select count(*) from cities a, cities b where a.lon + b.lon < a.lat * b.lat";
const token = "client-secret";
const suite = useCluster({
  connect: { token },
  driverFlags: ["--token", token, "--read-token", "viewer", "--executor-token", "worker"],
  executorFlags: ["--executor-token", "worker"],
});
const call = (path, body, headers = {}) =>
  fetch(new URL(path, suite.cluster.driver.httpUrl), {
    ...(body && { method: "POST", body: JSON.stringify(body) }),
    headers: { authorization: `Bearer ${token}`, "content-type": "application/json", ...headers },
  });
const run = async (sql, headers = {}) =>
  JSON.parse((await (await call("api/sql", { sql }, headers)).text()).trim().split("\n").at(-1));
const storedNames = async () => (await suite.geo.list()).map(({ name }) => name);

beforeAll(async () => {
  await suite.geo.read(citiesCsv()).save("cities");
  await suite.geo.read(countiesGeoJson()).save("counties");
});

describe("SQL over HTTP", () => {
  test.each([
    { origin: "https://other.example" },
    { origin: "http://127.0.0.1:1" },
    { origin: "null" },
    { "sec-fetch-site": "cross-site" },
    { "sec-fetch-site": "same-site" },
    { "content-type": "text/plain" },
    { "content-type": "application/x-www-form-urlencoded" },
  ])("is refused with %j, as another site would send it", async (headers) => {
    expect((await call("api/sql", { sql: "drop table cities" }, headers)).status).toBe(403);
    expect(await storedNames()).toContain("cities");
  });

  test("is not run by a GET, or without the token", async () => {
    expect((await call("api/sql?sql=drop+table+cities")).status).toBe(404);
    expect((await call("api/sql", { sql: "select 1" }, { authorization: "" })).status).toBe(401);
  });

  test.each([
    "drop table cities",
    "create table t as select 1",
    "insert into cities select * from cities",
    "copy (select 1) to 'FOLDER/x.csv'",
    "explain analyze create table t as select 1",
  ])("with a read-only token cannot %s", async (sql) => {
    expect(
      (await run(sql.replace("FOLDER", suite.cluster.folder), { authorization: "Bearer viewer" })).error.message,
    ).toMatch(/^A read-only token cannot run/);
    expect(await storedNames()).toEqual(["cities", "counties"]);
  });

  test("holds a result in its order for pages and one download a ticket, until it is released", async () => {
    const sql = "select id, name from cities order by population desc, id";
    const { result } = await run(sql, { authorization: "Bearer viewer" });
    const expected = await suite.geo.sql(sql).collect();
    for (const offset of [0, 67_590, 135_200])
      expect(await (await call(`api/rows?id=${result.id}&offset=${offset}`)).json()).toEqual(
        expected.slice(offset, offset + 100).map(({ id, name }) => [String(id), name]),
      );
    const ticket = await (await call("api/download", { id: result.id, format: "parquet" })).json();
    const file = suite.file(
      "result.parquet",
      Buffer.from(await (await call(ticket, null, { authorization: "" })).arrayBuffer()),
    );
    expect(await suite.geo.read(file).limit(500).collect()).toEqual(expected.slice(0, 500));
    expect((await call(ticket, null, { authorization: "" })).status).toBe(401);
    await call("api/release", { ids: [result.id] });
    expect(await (await call(`api/rows?id=${result.id}`)).text()).toContain("Run its query again");
  });

  test("names the layer of a result that is a whole dataset apart from the dataset's", async () => {
    const { result } = await run("select * from cities");
    const layersAt = async (path) =>
      Object.keys(new VectorTile(new PbfReader(await (await call(`tiles/${path}/0/0/0.mvt`)).arrayBuffer())).layers);
    expect([await layersAt(`results/${result.id}`), await layersAt("datasets/cities")]).toEqual([
      ["result"],
      ["cities"],
    ]);
  });

  test("opens a layer at its extent, across the antimeridian if that is narrower", async () => {
    const boundsOf = async (where) => {
      const { result } = await run(`select geometry from cities where ${where}`);
      return (await (await call(`api/layer?kind=results&name=${result.id}`)).json()).bounds.map(Math.round);
    };
    for (const where of ["country = 'IS'", "country in ('NZ', 'TO')"]) {
      const rows = await suite.geo.dataset("cities").filter(where).collect();
      const places = [rows.map(({ lon }) => (lon > 0 ? lon - 360 : lon)), rows.map(({ lat }) => lat)];
      const extent = [Math.min, Math.max].flatMap((end) => places.map((own) => Math.round(end(...own))));
      expect(await boundsOf(where)).toEqual(extent);
    }
  });
});

describe.runIf(chromiumPath || process.env.CI)("in Chromium", () => {
  let browser: Awaited<ReturnType<typeof launchBrowser>>;
  beforeAll(async () => {
    browser = await launchBrowser();
  });
  afterAll(() => browser?.close());

  async function open(url = `${suite.cluster.driver.httpUrl}#token/${token}`) {
    const { page, problems } = await openPage(browser, url, new URL("/", url).href, { width: 1100, height: 640 });
    onTestFinished(() => page.close());
    const editor = page.getByLabel("SQL");
    const click = (name) => page.getByRole("button", { name, exact: true }).click();
    const write = async (sql) => {
      await editor.press("ControlOrMeta+a");
      await editor.press("Delete");
      await page.keyboard.insertText(sql);
    };
    const ask = async (sql) => {
      await write(sql);
      await editor.press("ControlOrMeta+Enter");
    };
    const cells = (row = 0) => page.locator(".grid tbody tr").nth(row).locator("td").allInnerTexts();
    return { page, problems, editor, click, write, ask, cells };
  }

  const swatchesOf = (layer) => layer.locator(".swatch").evaluateAll((all) => all.map(({ style }) => style.background));

  test("a join is run, coloured, shown under a second layer, downloaded and explained", async () => {
    const { page, problems, click, ask, cells } = await open();
    const sql = `select k.id, count(*) as cities, k.geometry from counties k join cities c on ST_Contains(k.geometry, c.geometry)
      where k.id like '06%' group by 1, 3 order by 2 desc`;
    await ask(sql);
    const counties = page.locator(".layer").last();
    await counties.getByLabel("Colour").selectOption("cities");
    expect((await cells()).slice(0, 2)).toEqual(["06037", "162"]);
    await counties.getByText("– 162").waitFor();
    await counties.getByText("Style").click();
    await counties.getByLabel("Opacity").fill("1");
    const classes = await swatchesOf(counties);
    expect(classes).toHaveLength(5);
    await expect
      .poll(async () => Math.min(...(await pixelsOf(page, classes))), { timeout: 30_000 })
      .toBeGreaterThan(300);

    const downloading = page.waitForEvent("download");
    await click("GeoJSON");
    const { features } = JSON.parse(readFileSync(await (await downloading).path(), "utf8"));
    expect(features.map(({ properties }) => properties.cities)).toEqual(
      (await suite.geo.sql(sql).collect()).map(({ cities }) => cities),
    );

    await click("Keep");
    await ask(
      "select name, geometry from cities where country = 'US' and lon between -125 and -114 and population > 200000",
    );
    const cities = page.locator(".layer", { hasText: "select name" });
    await cities.getByText("Style").click();
    await cities.getByLabel("Opacity").fill("1");
    await cities.getByLabel("Size").fill("8");
    const both = [...(await swatchesOf(cities)), classes[0]];
    await expect.poll(async () => Math.min(...(await pixelsOf(page, both))), { timeout: 30_000 }).toBeGreaterThan(100);
    expect(await page.locator(".layer").count()).toBe(2);

    await page.getByRole("link", { name: "Plan" }).click();
    await page.locator("pre", { hasText: "select name, geometry from cities" }).waitFor();
    expect(await page.locator(".plan tbody tr").nth(1).innerText()).toMatch(
      /read the stored dataset cities.*135,233.*ms/s,
    );
    await page.goBack();
    await page.locator(".layer").nth(1).waitFor();
    expect(problems).toEqual([]);
  });

  test("names are completed, an error is marked, a long query is cancelled, and a link runs nothing", async () => {
    const { page, problems, editor, click, write, ask } = await open();
    for (const [typed, offered] of [
      ["select * from coun", "counties"],
      ["select * from cities c where c.popu", "population"],
      ["select st_dwith", "ST_DWithin"],
    ]) {
      await write(typed);
      await page.getByRole("option", { name: offered }).first().waitFor();
    }
    await ask("select '😀', nmae from cities");
    expect(await page.getByRole("alert").innerText()).toContain('There is no column "nmae". Did you mean "name"?');
    expect(await page.locator(".cm-lintRange-error").innerText()).toBe("nmae");

    await ask(ENDLESS);
    await until("its tasks run", async () =>
      (await suite.geo.status()).executors.some(({ runningTasks }) => runningTasks),
    );
    await click("Cancel");
    await page.getByText("Cancelled").waitFor();
    await until("they have stopped", async () =>
      (await suite.geo.status()).executors.every(({ runningTasks }) => !runningTasks),
    );
    expect((await (await call("api/jobs")).json()).find(({ sql }) => sql === ENDLESS).state).toBe("cancelled");
    expect(decodeURIComponent(page.url())).toContain(`#sql/${ENDLESS}`);

    await page.goto(`${suite.cluster.driver.httpUrl}#sql/${encodeURIComponent("drop table cities")}`);
    await page.reload();
    await expect.poll(() => editor.innerText(), { timeout: 30_000 }).toBe("drop table cities");
    await click(ENDLESS);
    expect([await editor.innerText(), await storedNames()]).toEqual([ENDLESS, ["cities", "counties"]]);
    expect(problems).toEqual([]);
  });

  test("geoshard ui opens on files, whose markup stays text in the table, the legend and the pop-up", async () => {
    const file = suite.file("Odd Places.csv", `${HOSTILE},lon,lat\n${HOSTILE},10,50\n`);
    const ui = startCommand(["ui", file, "--executors", "1", "--http-port", "0"], { cwd: suite.cluster.folder });
    onTestFinished(() => ui.child.kill() && ui.finished);
    await until("it serves", () => ui.seen.stdout.includes("workbench on"));
    const url = /http\S+/.exec(ui.seen.stdout)[0];
    expect((await fetch(new URL("api/tables", url))).status).toBe(401);
    const { page, problems, editor, cells } = await open(url);
    await page.getByLabel("Colour").selectOption({ index: 2 });
    await page.locator(".key", { hasText: HOSTILE }).waitFor();
    expect(await editor.innerText()).toMatch(/^select \* from t_\d_odd_places$/);
    expect([await page.locator(".grid th strong").first().innerText(), ...(await cells())]).toEqual([
      HOSTILE,
      HOSTILE,
      "10",
      "50",
      "POINT(10 50)",
    ]);
    const [swatch] = await swatchesOf(page.locator(".layer"));
    await page.getByText("Style").click();
    await page.getByLabel("Opacity").fill("1");
    await expect.poll(() => pixelsOf(page, [swatch]), { timeout: 30_000 }).not.toEqual([0]);
    await page.locator(".map").click();
    await page.locator(".map .facts").waitFor();
    expect(await page.locator(".map .facts > *").allInnerTexts()).toEqual([HOSTILE, HOSTILE, "lon", "10", "lat", "50"]);
    expect([await page.locator("img[src=x]").count(), page.url().includes("token"), problems]).toEqual([0, false, []]);
  });
});

test("geoshard ui names a file that is missing before it starts", async () => {
  expect(await geoshard(["ui", "missing.csv"])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("missing.csv"),
  });
});
