/** Lloyd's k-means, from centres that are far apart as PostGIS's are, so that the result is always the same. */
import type { Vertex } from "../parts.js";

const MOST_ROUNDS = 1000;

/** A site's m is its weight. */
type Site = Vertex;

interface Grouping {
  readonly centres: Site[];
  /** The centre of each site. */
  readonly owners: Int32Array;
}

const squaredGap = (a: Site, b: Site): number => (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2;

/** The cluster of each site. One that reaches farther than `radius` from its centre is split, unless that is 0. */
export function kMeans(sites: readonly Site[], k: number, radius: number): Int32Array {
  let grouping = settled(sites, spreadCentres(sites, Math.min(k, sites.length)));
  for (let round = 0; radius > 0 && round < MOST_ROUNDS; round++) {
    const { centres, owners } = grouping;
    const members = centres.map((): Site[] => []);
    for (const [i, site] of sites.entries()) members[owners[i]].push(site);
    const more = [...centres];
    for (const [cluster, own] of members.entries()) {
      if (own.every((site) => squaredGap(site, centres[cluster]) <= radius * radius)) continue;
      const [kept, added] = settled(own, spreadCentres(own, 2)).centres;
      more[cluster] = kept;
      more.push(added);
    }
    if (more.length === centres.length) break;
    grouping = settled(sites, more);
  }
  return grouping.owners;
}

/** Two sites that one pass finds far apart, and then each time the site that is farthest from all so far. */
function spreadCentres(sites: readonly Site[], k: number): Site[] {
  const pair = [0, 0];
  for (let i = 1, most = -1; i < sites.length && k > 1; i++) {
    const gaps = pair.map((end) => squaredGap(sites[i], sites[end]));
    if (Math.max(...gaps) <= most) continue;
    most = Math.max(...gaps);
    pair[gaps[0] > gaps[1] ? 1 : 0] = i;
  }
  const chosen = pair.slice(0, k);
  const gaps = Float64Array.from(sites, (site, i) => (pair.includes(i) ? -1 : squaredGap(site, sites[pair[0]])));
  while (chosen.length < k) {
    const last = sites[chosen[chosen.length - 1]];
    let farthest = 0;
    for (let i = 0; i < sites.length; i++) {
      gaps[i] = Math.min(gaps[i], squaredGap(sites[i], last));
      if (gaps[i] > gaps[farthest]) farthest = i;
    }
    gaps[farthest] = -1;
    chosen.push(farthest);
  }
  return chosen.map((i) => sites[i]);
}

function settled(sites: readonly Site[], start: Site[]): Grouping {
  const owners = new Int32Array(sites.length).fill(-1);
  let centres = start;
  for (let round = 0; round < MOST_ROUNDS && reassign(sites, centres, owners); round++) {
    const sums = centres.map(() => [0, 0, 0, 0]);
    for (let i = 0; i < sites.length; i++) {
      const [site, sum] = [sites[i], sums[owners[i]]];
      for (let axis = 0; axis < 3; axis++) sum[axis] += site[axis] * site[3];
      sum[3] += site[3];
    }
    centres = sums.map(
      ([x, y, z, weight], i): Site => (weight > 0 ? [x / weight, y / weight, z / weight, weight] : centres[i]),
    );
  }
  return { centres, owners };
}

/** Returns whether any site has moved. */
function reassign(sites: readonly Site[], centres: readonly Site[], owners: Int32Array): boolean {
  let hasMoved = false;
  for (let i = 0; i < sites.length; i++) {
    let nearest = 0;
    for (let centre = 0, least = Infinity; centre < centres.length; centre++) {
      const gap = squaredGap(sites[i], centres[centre]);
      if (gap >= least) continue;
      least = gap;
      nearest = centre;
    }
    hasMoved ||= owners[i] !== nearest;
    owners[i] = nearest;
  }
  return hasMoved;
}
