import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { until } from "../harness/cluster.js";
import { hasTerminal, onTerminal } from "../harness/command.js";
import { citiesCsv } from "../harness/real-data.js";
import { geoshard, useCluster } from "../harness/suite.js";

const suite = useCluster();
const start = (line, options = {}) =>
  onTerminal(line, { cwd: suite.cluster.folder, flags: `--driver ${suite.cluster.driver.address}`, ...options });
const linesOf = async (line, options = {}) => (await start(line, options).finished).screen.trimEnd().split("\n");

describe.runIf(hasTerminal || process.env.CI)("on a terminal", () => {
  test("a table fits the width, shows 40 rows and says how many there are", async () => {
    const lines = await linesOf(`geoshard query ${citiesCsv()}`);
    expect(lines).toHaveLength(43);
    expect(lines.filter((line) => line.length > 80)).toEqual([]);
    expect(lines[2]).toMatch(/^ 3039154 +El Tarter +AD +1052 +1\.65362 +42\.57952 +POINT\(1\.6\S*…$/);
    expect(lines[42]).toMatch(/^40 of 135,233 rows\./);
  });

  test("--limit shows all that it asks for, and columns with no room are named", async () => {
    const lines = await linesOf(`geoshard query ${citiesCsv()} --limit 45`, { columns: 45 });
    expect(lines.slice(47)).toEqual(["45 rows", "No room for 3 columns: population, lon, lat"]);
  });

  test("the progress bar is gone before a row goes into a pipe", async () => {
    const sql = `select a.id from '${citiesCsv()}' a join '${citiesCsv()}' b on ST_DWithin(a.geometry, b.geometry, 0.3)`;
    expect(await linesOf(`geoshard sql "${sql}" | head -2`)).toEqual(["id", expect.stringMatching(/^\d+$/)]);
  });

  test("-o says what it wrote", async () => {
    expect(await linesOf(`geoshard sql "select 1 as n union all select 2" -o two.csv`)).toEqual([
      "Wrote 2 rows to two.csv (6 B).",
    ]);
  });

  test("the shell completes, times, survives an error and Ctrl-C, and remembers", async () => {
    const env = { XDG_STATE_HOME: suite.cluster.folder };
    const shell = start(`geoshard sql --table cities=${citiesCsv()}`, { env });
    const answer = async (keys, text) => {
      const seen = shell.screen().length;
      shell.type(keys);
      await until(`it says ${text}`, () => shell.screen().slice(seen).includes(text));
    };
    await until("it prompts", () => shell.screen().includes("geoshard> "));
    await answer("select max(population) from cit", "cit");
    await answer("\t", "ies");
    await answer(" where countr", "countr");
    await answer("\t", "y");
    await answer("\r= 'IS';\r", "Time: ");
    expect(shell.screen()).toMatch(/118918\n1 row\nTime: \d/);
    await answer("select nmae from cities;\r", 'Did you mean "name"?');
    await answer("select count(*) from cities a, cities b where a.lon + b.lon < a.lat * b.lat;\r", "b.lat;");
    await until("it runs", async () => (await suite.geo.status()).runningJobs > 0);
    await answer("\x03", "Cancelled.");
    await answer("\x1b[A\x1b[A\x1b[A\r", "118918");
    shell.type("\\q\r");
    expect((await shell.finished).status).toBe(0);
    expect(readFileSync(join(suite.cluster.folder, "geoshard/history"), "utf8").split("\n")[0]).toBe(
      "select max(population) from cities where country = 'IS';",
    );
  });
});

test("help lists the commands before any flag, and TLS last", async () => {
  expect((await geoshard(["--help"])).stdout.match(/^\w[\w ]*:$/gm)).toEqual([
    "Commands:",
    "Options:",
    "The cluster:",
    "TLS:",
  ]);
});

test("counting the groups of an outer join warns of its unmatched rows, unless a column is counted", async () => {
  const [zones, stops] = [suite.file("z.csv", "zone,lon,lat\na,0,0\n"), suite.file("s.csv", "stop,lon,lat\nb,1,1\n")];
  const join = (...more) => suite.command("join", zones, stops, "--how", "left", "--group-by", "zone", ...more);
  expect(await join()).toMatchObject({
    stdout: "zone,count\na,1\n",
    stderr: expect.stringContaining("counts a row with no match as 1"),
  });
  expect(await join("--agg", "count(stop)")).toMatchObject({ stdout: "zone,count\na,0\n", stderr: "" });
});
