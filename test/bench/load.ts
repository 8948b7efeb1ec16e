/** From a CSV file to a stored, indexed dataset, and from two files to a joined CSV with nothing started. */
import { execFileSync } from "node:child_process";
import { chmodSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { geoshard } from "../harness/command.js";
import { benchPointsCsv } from "../harness/real-data.js";
import { assertEqual, cluster, countriesFile, postgis, report, reportRatio, timed } from "./bench.js";
import { copyPoints, createTable, cutForCopy } from "./postgis-tables.js";

const linesIn = (path: string) => Number.parseInt(execFileSync("wc", ["-l", path], { encoding: "utf8" }), 10);

export async function run() {
  const [geo, server, points, countries] = [
    await cluster(),
    await postgis(),
    await benchPointsCsv(),
    await countriesFile(),
  ];
  const parts = cutForCopy(points);
  const clear = () => server.query("DROP TABLE IF EXISTS fresh, shapes, pieces");
  // Neither is timed for freeing the rows of its last run.
  const ours = await timed(
    () => geo.read(points).save("fresh"),
    () => geo.execute("DROP TABLE IF EXISTS fresh"),
  );
  const peer = await timed(() => copyPoints("fresh", parts), clear);
  assertEqual("Rows loaded", ours.value, Number((await server.query("SELECT count(*) FROM fresh"))[0].count));
  reportRatio("CSV to a stored, indexed dataset", ours.seconds, peer.seconds, 2.5);
  const perPoint = (await geo.describe("fresh")).bytes / ours.value;
  report("A stored point with its index", `${perPoint.toFixed(0)} bytes`, {
    text: "at most 130",
    met: perPoint <= 130,
  });
  await geo.drop("fresh");

  // The server writes its own output, so the folder must be open to its account.
  const shared = mkdtempSync(join(tmpdir(), "geoshard-bench-"));
  chmodSync(shared, 0o777);
  try {
    const [ourFile, peerFile] = ["ours.csv", "peer.csv"].map((name) => join(shared, name));
    const cold = await timed(() => geoshard(["join", points, countries, "-o", ourFile]));
    const coldPeer = await timed(async () => {
      await copyPoints("fresh", parts);
      await server.loadGeoJson("shapes", countries);
      await createTable(
        "pieces",
        "SELECT properties->>'country' AS country, properties->>'name' AS name, ST_Subdivide(geom, 256) AS geom FROM shapes",
      );
      await server.query(`ANALYZE fresh; COPY (SELECT id, lon, lat, fare, kind, ST_AsText(p.geom), country, name
        FROM pieces c JOIN fresh p ON ST_Intersects(c.geom, p.geom)) TO '${peerFile}' (FORMAT csv, HEADER)`);
    }, clear);
    assertEqual("Lines written", linesIn(ourFile), linesIn(peerFile));
    reportRatio("Cold, from two files to a joined CSV", cold.seconds, coldPeer.seconds, 4);
  } finally {
    rmSync(shared, { recursive: true });
    await clear();
  }
}
