/** 10,320 trajectories as wkx objects, each written and read back as WKB, with v8.serialize and as GeoJSON. */
import { deepStrictEqual } from "node:assert";
import v8 from "node:v8";
import wkx from "wkx";
import { Serializers } from "../../dist/core/serializers/registry.js";
import { gaussian, seededRandom } from "../harness/random.js";
import { report, reportRatio, timed } from "./bench.js";

/** Random walks of 150 to 250 steps that start in Beijing. */
function trajectories() {
  const random = seededRandom(10_320);
  return Array.from({ length: 10_320 }, () => {
    let [x, y] = [116.2 + random() * 0.4, 39.7 + random() * 0.4];
    const points = Array.from({ length: 150 + Math.floor(random() * 101) }, () => {
      x += gaussian(random) * 0.001;
      y += gaussian(random) * 0.001;
      return new wkx.Point(x, y);
    });
    return new wkx.LineString(points);
  });
}

export async function run() {
  const lines = trajectories();
  const measure = async (write, read) => {
    const coordinates = (line) => line.points.map(({ x, y }) => [x, y]);
    for (const line of lines.slice(0, 100)) deepStrictEqual(coordinates(read(write(line))), coordinates(line));
    const { seconds, value: bytes } = await timed(() => {
      let bytes = 0;
      for (const line of lines) {
        const written = write(line);
        bytes += written.length;
        if (read(written).points.length !== line.points.length) throw new Error("A trajectory lost vertices.");
      }
      return bytes;
    });
    return { seconds, bytes };
  };
  const serializers = new Serializers();
  const wkb = await measure(
    (line) => serializers.serialize(line),
    (bytes) => serializers.deserialize(bytes),
  );
  const native = await measure(v8.serialize, v8.deserialize);
  const json = await measure(
    (line) => JSON.stringify(line.toGeoJSON()),
    (text) => wkx.Geometry.parseGeoJSON(JSON.parse(text)),
  );

  reportRatio("10,320 trajectories written and read, WKB against v8.serialize", wkb.seconds, native.seconds, 4);
  report("WKB against GeoJSON", `${(json.seconds / wkb.seconds).toFixed(1)} times as fast`);
  const megabytes = ({ bytes }) => `${(bytes / 1e6).toFixed(1)} MB`;
  for (const [name, peer] of Object.entries({ "v8.serialize": native, GeoJSON: json })) {
    const ratio = (peer.bytes / wkb.bytes).toFixed(2);
    report(`size, WKB against ${name}`, `${megabytes(wkb)} against ${megabytes(peer)}, ${ratio} times smaller`);
  }
}
