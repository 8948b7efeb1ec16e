/** The window functions that put the geometries of each partition into clusters. Their other arguments are read once for it. */
import { vectorOf } from "../../columns/build.js";
import { asGeometries, asNumbers } from "../../columns/layouts.js";
import type { Vector } from "../../columns/vector.js";
import { refuse } from "../../errors.js";
import { centroidAt } from "../../geometry/centroid.js";
import { ordinateRange } from "../../geometry/measures.js";
import { type Clusters, clusterShapes, NOISE } from "../../geometry/operations/dbscan.js";
import { clusterPoints } from "../../geometry/operations/dbscan-points.js";
import { DisjointSets } from "../../geometry/operations/disjoint-sets.js";
import { kMeans } from "../../geometry/operations/k-means.js";
import { partsOf, type Vertex } from "../../geometry/parts.js";
import { PLANAR } from "../../geometry/planar.js";
import { POINT, wkbBox, wkbHasZ, wkbType } from "../../geometry/wkb.js";
import { viewOf } from "../../view.js";
import { taking } from "../entry.js";
import { ShapeReader } from "../spatial/pairs.js";
import { nullWhereNaN } from "../spatial/relations.js";
import type { WindowFunction, WindowOverload, WindowRows } from "./window-function.js";

/** Fills the results of the rows from one position up to another, where NaN is a null. */
type Clustering = (args: readonly Vector[], from: number, to: number, results: Float64Array) => void;

function byPartition(cluster: Clustering): WindowOverload["compute"] {
  return ({ count, partitions: { starts } }, args) => {
    const results = new Float64Array(count).fill(Number.NaN);
    for (let i = 0; i + 1 < starts.length; i++)
      cluster(args, starts[i], starts[i + 1], results.subarray(starts[i], starts[i + 1]));
    return nullWhereNaN(results);
  };
}

function dbscan([vector, distances, minimums, counts]: readonly Vector[], from: number, to: number): Clusters {
  const [eps, least] = [distances, minimums].map((arg) => Number(arg.get(from) ?? Number.NaN));
  if (!(eps >= 0 && eps < Infinity && least >= 0))
    refuse(
      `ST_ClusterDBSCAN needs a distance and a count of 0 or more, not ${distances.get(from)} and ${minimums.get(from)}.`,
    );
  const geometries = asGeometries(vector);
  const { stride, values: all } = geometries.boxes();
  const values = all.subarray(from * stride, to * stride);
  const ofPoints = stride === 2 && clusterPoints(values, eps, Math.max(1, least));
  if (ofPoints) return ofPoints;
  const [first, second] = [new ShapeReader(), new ShapeReader()];
  const wkb = geometries.wkb();
  const areNear = (a: number, b: number): boolean =>
    PLANAR.between(first.at(wkb, from + a), second.at(wkb, from + b), eps) <= eps;
  const countOf = (item: number): number | null =>
    !counts || counts.nulls?.[from + item] ? null : asNumbers(counts).values[from + item];
  return clusterShapes({ stride, values }, eps, Math.max(1, least), areNear, countOf);
}

const numberedClusters: Clustering = (args, from, to, results) => {
  const { firsts } = dbscan(args, from, to);
  for (let i = 0, next = 0; i < firsts.length; i++) if (firsts[i] === i) results[i] = next++;
  for (let i = 0; i < firsts.length; i++) if (firsts[i] !== NOISE) results[i] = results[firsts[i]];
};

const firstCores: Clustering = (args, from, to, results) => {
  const { firsts, isCore } = dbscan(args, from, to);
  for (let i = 0; i < firsts.length; i++)
    if (firsts[i] !== NOISE) results[i] = (firsts[i] + 1) * (isCore[i] === 1 ? 1 : -1);
};

function mergedClusters({ count }: WindowRows, args: readonly Vector[]): Vector {
  const [labels, others] = args.map((arg) => asNumbers(arg).values);
  const linked = new Map<number, number>();
  const itemOf = (label: number): number => linked.get(label) ?? linked.set(label, linked.size).size - 1;
  const links: [number, number][] = [];
  for (let row = 0; row < count; row++)
    if (labels[row] !== others[row]) links.push([itemOf(labels[row]), itemOf(others[row])]);
  const sets = new DisjointSets(linked.size);
  for (const [a, b] of links) sets.unite(a, b);
  const numbers = new Int32Array(linked.size).fill(-1);
  let next = 0;
  return vectorOf("int32", count, (row) => {
    if (labels[row] !== others[row]) return null;
    const item = linked.get(labels[row]);
    if (item === undefined) return next++;
    const root = sets.find(item);
    if (numbers[root] < 0) numbers[root] = next++;
    return numbers[root];
  });
}

const place = new Float64Array(4);

/** A point's m is its weight. Any other shape stands at its centroid, or if it has heights at the middle of its box. */
function siteOf(wkb: Uint8Array): Vertex | undefined {
  const view = viewOf(wkb);
  if (!wkbBox(view, 0, place, 0)) return undefined;
  if (wkbType(view, 0) === POINT) {
    const {
      hasM,
      paths: [[[x, y, z, m]]],
    } = partsOf(wkb);
    if (hasM && !(m > 0))
      refuse(`ST_ClusterKMeans takes a point's measure as its weight, which must be above 0, not ${m}.`);
    return [x, y, z, hasM ? m : 1];
  }
  const [low, high] = ordinateRange(view, 0, "z") ?? [0, 0];
  if (wkbHasZ(view, 0)) return [(place[0] + place[2]) / 2, (place[1] + place[3]) / 2, (low + high) / 2, 1];
  centroidAt(view, 0, place, 0);
  return [place[0], place[1], 0, 1];
}

const nearestMeans: Clustering = ([vector, ks, radii], from, _to, results) => {
  const k = Number(ks.get(from) ?? 0);
  if (k < 1) return;
  const geometries = asGeometries(vector);
  const rows: number[] = [];
  const sites: Vertex[] = [];
  for (let i = 0; i < results.length; i++) {
    const wkb = geometries.get(from + i);
    const site = wkb && siteOf(wkb);
    if (site) rows[sites.push(site) - 1] = i;
    results[i] = -1;
  }
  if (sites.length === 0) return;
  for (const [i, cluster] of kMeans(sites, k, Number(radii.get(from) ?? 0)).entries()) results[rows[i]] = cluster;
};

const PLACES = "from (values (0), (1), (5), (8), (9)) as t (x) order by x";

export const CLUSTER_FUNCTIONS: readonly WindowFunction[] = [
  {
    name: "ST_ClusterDBSCAN",
    description:
      "The cluster, from 0, of what lies within a distance of some geometry that has so many that near. Noise is null.",
    example: [
      `select coalesce(ST_ClusterDBSCAN(ST_Point(x, 0), eps => 1, minpoints => 2) over (), -1) ${PLACES}`,
      "0, 0, -1, 1, 1",
    ],
    overloads: [
      {
        ...taking({ geom: "geometry", eps: "double", minpoints: "int64" }),
        result: "int32",
        compute: byPartition(numberedClusters),
      },
    ],
  },
  {
    name: "ST_ClusterKMeans",
    description:
      "One of k clusters, from 0, or of more until each is within a radius. A null or empty geometry gets -1.",
    example: [`select ST_ClusterKMeans(ST_Point(x, 0), 2) over () ${PLACES}`, "1, 1, 0, 0, 0"],
    overloads: [
      {
        ...taking({ geom: "geometry", k: "int64", max_radius: ["double", null] }),
        result: "int32",
        compute: byPartition(nearestMeans),
      },
    ],
  },
];

/** The steps of a DBSCAN that is spread over tasks. Only the planner calls them. */
export const CLUSTER_STEPS: readonly Pick<WindowFunction, "name" | "overloads">[] = [
  // The row number of its cluster's first core, negated unless it is a core itself. The last argument may give its count.
  {
    name: "first core",
    overloads: [
      { parameters: ["geometry", "double", "int64", "int64"], result: "int32", compute: byPartition(firstCores) },
    ],
  },
  // A row with two labels links them. A row with one label twice gets the number of that cluster, in the order of such rows.
  {
    name: "merged cluster",
    overloads: [{ parameters: ["double", "double"], result: "int32", compute: mergedClusters }],
  },
];
