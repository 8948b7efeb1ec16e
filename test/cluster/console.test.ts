import { get } from "node:http";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { chromiumPath, launchBrowser, openPage, pixelsOf } from "../harness/browser.js";
import { citiesCsv } from "../harness/real-data.js";
import { geoshard, useCluster } from "../harness/suite.js";

const HOSTILE = "</script><img src=x onerror=alert(1)>";
const token = "client-secret";
const suite = useCluster({
  connect: { token },
  driverFlags: ["--token", token, "--read-token", "viewer", "--executor-token", "worker"],
  executorFlags: ["--executor-token", "worker"],
});
const hostile = () => suite.geo.read(suite.file("<b>hostile.csv", `${HOSTILE},lon,lat\n${HOSTILE},10,50\n`));
const request = (path, headers = { authorization: "Bearer viewer" }) =>
  new Promise((resolve) =>
    get(new URL(path, suite.cluster.driver.httpUrl), { headers }, async (response) =>
      resolve({ status: response.statusCode, headers: response.headers, body: (await response.toArray()).join("") }),
    ),
  );

beforeAll(async () => {
  await suite.geo.read(citiesCsv()).index({ partitions: 12 }).save("cities");
  await hostile().save("hostile");
});

test("the data needs a token and a known host, and the page has a strict policy", async () => {
  for (const path of [
    "datasets",
    "jobs",
    "job",
    "executors",
    "tile",
    "view",
    "query",
    "tables",
    "rows",
    "../tiles/datasets/cities.json",
  ])
    expect((await request(`api/${path}`, {})).status).toBe(401);
  expect((await request("", { host: "rebound.example" })).status).toBe(403);
  expect((await request("api/jobs", { authorization: "Bearer viewer", "sec-fetch-site": "cross-site" })).status).toBe(
    403,
  );
  expect((await request("api/tile?dataset=../x&box=0,0,1,1")).status).toBe(400);
  expect((await request("", {})).headers["content-security-policy"]).toMatch(
    /^default-src 'none'; script-src 'self'; style-src 'self';/,
  );
});

test("a tile's cells add up to the rows in it, and the fullest is where brute force puts it", async () => {
  const north = 66.51326044311186;
  const cells = JSON.parse((await request(`api/tile?dataset=cities&box=-180,0,-90,${north}`)).body);
  const rows = await suite.geo.dataset("cities").range([-180, 0, -90, north]).select("lon, lat").collect();
  const expected = new Map();
  for (const { lon, lat } of rows) {
    const row = Math.floor((1 - Math.log(Math.tan(Math.PI / 4 + (lat * Math.PI) / 360)) / (Math.PI / 2)) * 128);
    const cell = row * 128 + Math.floor(((lon + 180) / 90) * 128);
    expected.set(cell, (expected.get(cell) ?? 0) + 1);
  }
  const found = Array.from({ length: cells.length / 2 }, (_, i) => cells.slice(i * 2, i * 2 + 2));
  expect(found.reduce((sum, [, count]) => sum + count, 0) / rows.length).toBeCloseTo(1, 2);
  const [[fullest]] = found.sort((a, b) => b[1] - a[1]);
  expect(
    [...expected]
      .sort((a, b) => b[1] - a[1])
      .slice(0, 3)
      .map(([cell]) => cell),
  ).toContain(fullest);
});

describe.runIf(chromiumPath || process.env.CI)("in Chromium", () => {
  let browser: Awaited<ReturnType<typeof launchBrowser>>;
  beforeAll(async () => {
    browser = await launchBrowser();
  });
  afterAll(() => browser?.close());

  async function openConsole(hash) {
    const { httpUrl } = suite.cluster.driver;
    const opened = await openPage(browser, httpUrl + hash, httpUrl);
    await opened.page.getByLabel("Token").fill("viewer");
    // The browser reports the refusal that made the page ask.
    expect(opened.problems.splice(0)).toEqual([expect.stringContaining("401")]);
    await opened.page.keyboard.press("Enter");
    return opened;
  }

  async function expectPlainPopup(page) {
    await page.locator(".map").click();
    expect(await page.locator(".map .facts > *").first().innerText()).toBe(HOSTILE);
    expect(await page.locator(".map dd").first().innerText()).toBe(HOSTILE);
    expect(await page.locator("img, b").count()).toBe(0);
  }

  test("the map shows density, and a drawn box gives what its command gives", async () => {
    const { page, problems } = await openConsole("#datasets/cities");
    await page.getByText("Rows in a cell").waitFor();
    await page.getByText("Style").click();
    await page.getByLabel("Opacity").fill("1");
    const sparsest = "rgb(254, 207, 120)";
    await expect.poll(async () => (await pixelsOf(page, [sparsest]))[0], { timeout: 30_000 }).toBeGreaterThan(500);
    await page.getByRole("button", { name: "Partitions" }).click();
    await page.getByText("Rows in a partition").waitFor();

    await page.getByRole("button", { name: "Draw a box" }).click();
    await page.mouse.move(800, 330);
    await page.mouse.down();
    await page.mouse.move(850, 370, { steps: 3 });
    await page.mouse.up();
    const command = await page.locator(".answer pre").innerText();
    const { stdout } = await geoshard([...command.split(" ").slice(1), "--count", "--token", token]);
    expect(Number(stdout)).toBeGreaterThan(0);
    expect(await page.locator(".answer .facts").innerText()).toMatch(
      new RegExp(`\\n${Number(stdout).toLocaleString("en")} rows[^]*[1-9] of 12 touched`),
    );

    const marked = "rgb(0, 184, 148)";
    await expect.poll(async () => (await pixelsOf(page, [marked]))[0], { timeout: 30_000 }).toBeGreaterThan(20);

    await page.getByRole("button", { name: "Find nearest" }).click();
    await page.mouse.click(820, 350);
    await page.getByText("--nearest 10").waitFor();
    expect(await page.locator(".answer tbody tr").count()).toBe(10);
    expect(problems).toEqual([]);
  });

  test("a table with no geometry shows its columns, and one with another name for it shows its features", async () => {
    await suite.geo.execute(
      "create table plain as select 1 as n; create table named as select ST_Point(1, 2) as place",
    );
    const { page, problems } = await openConsole("#datasets/plain");
    await page.getByRole("heading", { name: "No geometry" }).waitFor();
    await page.getByText("int32").waitFor();
    await page.getByRole("link", { name: "named" }).click();
    await page.locator(".legend").getByText("1 row").waitFor();
    expect(problems).toEqual([]);
  });

  test("a job has a timeline with a bar for each task, and the executors are listed", async () => {
    const { page, problems } = await openConsole("#jobs");
    await page.getByRole("link", { name: "load cities" }).click();
    await page.getByText("shuffle into 12 STR cells").waitFor();
    const [, tasks] = /of (\d+)/.exec(await page.locator(".figures").innerText());
    expect([await page.locator(".task").count(), await page.locator(".lane").count()]).toEqual([Number(tasks), 2]);
    await page.getByRole("link", { name: "Executors" }).click();
    await page.getByText(suite.cluster.executors[0].address).waitFor();
    expect(problems).toEqual([]);
  });

  test("markup in a field, a column's name and a file's name is text in the console", async () => {
    await hostile().count();
    const { page, problems } = await openConsole("#datasets/hostile");
    await page.locator(".layer").waitFor();
    await page.locator('.map[aria-busy="false"]').waitFor();
    await expectPlainPopup(page);
    await page.getByRole("link", { name: "Jobs" }).click();
    await page.getByText("<b>hostile.csv").first().waitFor();
    expect(problems).toEqual([]);
  });

  test("and in an HTML result, which has a legend and asks for nothing", async () => {
    const path = join(suite.cluster.folder, "hostile.html");
    await suite.command("query", "hostile", "--color-by", HOSTILE, "-o", path, "--token", token);
    const { page, problems } = await openPage(browser, pathToFileURL(path).href);
    expect(await page.locator(".key").innerText()).toBe(HOSTILE);
    await expectPlainPopup(page);
    expect(problems).toEqual([]);
  });

  test("a large HTML result shows density, and says so on the page and on the command line", async () => {
    const path = join(suite.cluster.folder, "large.html");
    const { stderr } = await suite.command("query", "cities", "--color-by", "country", "-o", path, "--token", token);
    expect(stderr).toContain("is drawn as density, so --color-by is not used");
    const { page, problems } = await openPage(browser, pathToFileURL(path).href);
    expect(await page.locator(".card p").innerText()).toBe(
      "135,233 rows. A result of more than 50,000 rows is shown as density.",
    );
    expect(problems).toEqual([]);
  });
});
