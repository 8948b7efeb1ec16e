/** The local R-tree beside flatbush and rbush: on as many points as a partition has, and on all 2 million. */
import Flatbush from "flatbush";
import RBush from "rbush";
import { hilbertSort } from "../../dist/core/index/hilbert.js";
import { packTree, searchTree } from "../../dist/core/index/packed-tree.js";
import { strSort } from "../../dist/core/index/str.js";
import { benchPointsCsv } from "../harness/real-data.js";
import { assertEqual, duration, report, reportRatio, timed } from "./bench.js";
import { fileBlock } from "./packed-file.js";

const SEARCHES = 30_000;

export async function run() {
  const { boxes: xy } = await fileBlock(await benchPointsCsv());
  const searches = (search) =>
    timed(() => {
      let found = 0;
      for (let i = 0; i < SEARCHES; i++)
        found += search(xy[i * 2] - 0.05, xy[i * 2 + 1] - 0.05, xy[i * 2] + 0.05, xy[i * 2 + 1] + 0.05);
      return found;
    });
  for (const count of [131_072, 2_000_000]) {
    const size = `${count.toLocaleString("en")} points`;
    const flat = await timed(() => {
      const index = new Flatbush(count);
      for (let i = 0; i < count; i++) index.add(xy[i * 2], xy[i * 2 + 1]);
      index.finish();
      return index;
    });
    const flatSearch = await searches((...box) => flat.value.search(...box).length);
    for (const [kind, sorted] of [
      ["a Hilbert", () => hilbertSort(xy, 2, count).items],
      ["an STR", () => strSort(xy, 2, count, 16).items],
    ]) {
      const ours = await timed(() => packTree(sorted(), 2, count, 16));
      reportRatio(`Building ${kind} tree of ${size}, against flatbush`, ours.seconds, flat.seconds, 1);
      const ourSearch = await searches((...box) => {
        const found = [];
        searchTree(ours.value, ...box, (from, to) => {
          for (let i = from; i < to; i++) found.push(i);
        });
        return found.length;
      });
      assertEqual("Points found", ourSearch.value, flatSearch.value);
      reportRatio("30,000 searches of it, against flatbush", ourSearch.seconds, flatSearch.seconds, 1);
    }
    if (count > 1e6) continue;
    const items = Array.from({ length: count }, (_, i) => ({
      minX: xy[i * 2],
      minY: xy[i * 2 + 1],
      maxX: xy[i * 2],
      maxY: xy[i * 2 + 1],
    }));
    const bush = await timed(() => new RBush(16).load(items));
    const bushSearch = await searches((minX, minY, maxX, maxY) => bush.value.search({ minX, minY, maxX, maxY }).length);
    assertEqual("Points found", flatSearch.value, bushSearch.value);
    report("The same with rbush", `${duration(bush.seconds)} to build, ${duration(bushSearch.seconds)} to search`);
  }
}
