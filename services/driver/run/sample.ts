/** Turns the executors' samples into the borders of partitions. */
import { unionOf } from "../../core/geometry/box.js";
import { cutCells } from "../../core/index/cells.js";
import type * as wire from "../../core/rpc/generated/index.js";

/** The most rows that the driver takes in as a sample, so that its memory does not grow with the input. */
const MOST_SAMPLED = 200_000;
const MOST_PER_TASK = 1024;
const LEAST_PER_TASK = 16;
const PLACE = 5;

/** With no rate given, tasks start by taking every row and thin their samples to a fixed size. */
export function sampleSink(tasks: number, rate = 0): wire.KeepSink {
  const share = Math.max(LEAST_PER_TASK, Math.floor(MOST_SAMPLED / Math.max(1, tasks)));
  return {
    discard: false,
    sampleRate: rate || 1,
    sampleLimit: rate ? share : Math.min(share, MOST_PER_TASK),
    geometry: 0,
    order: [],
  };
}

/** Visits the sampled rows that would have been taken had every task used the lowest rate. */
function thinned<T>(samples: readonly wire.Sample[], take: (sample: wire.Sample, i: number) => T): T[] {
  const rate = samples.reduce((least, sample) => Math.min(least, sample.rate), 1);
  return samples.flatMap((sample) => sample.draws.flatMap((draw, i) => (draw < rate ? [take(sample, i)] : [])));
}

export function cutRanges(samples: readonly wire.Sample[], count: number): wire.KeyRanges {
  const keys = thinned(samples, (sample, i) => sample.keys[i]).sort(Buffer.compare);
  if (keys.length === 0) return { borders: [] };
  return { borders: Array.from({ length: count - 1 }, (_, i) => keys[Math.floor((keys.length * (i + 1)) / count)]) };
}

/** STR cells for `count` partitions. The last few are set aside for outsize shapes where there are any. */
export function cutPartitions(samples: readonly wire.Sample[], count: number, dimensions: 2 | 3): wire.PartitionCells {
  const places = thinned(samples, (sample, i) => sample.places.slice(i * PLACE, (i + 1) * PLACE));
  const [widest, tallest] = [0, 1].map((axis) => outsize(places, axis, count));
  const any = count > 2 && samples.some((sample) => sample.widest > widest || sample.tallest > tallest);
  const usual = any ? places.filter((place) => place[3] <= widest && place[4] <= tallest) : places;
  const apart = any ? Math.max(1, Math.round(count * (1 - usual.length / Math.max(1, places.length)))) : 0;
  const centres = new Float64Array(usual.length * 3);
  for (const [i, place] of usual.entries()) centres.set(place.slice(0, 3), i * 3);
  const extent = [...(unionOf(samples.flatMap((sample) => sample.extent)) ?? [])];
  return { ...cutCells(centres, count - apart, dimensions), extent, widest, tallest };
}

/** The size on one axis above which a shape would span several cells, and is far larger than nearly all the others. */
function outsize(places: readonly number[][], axis: number, count: number): number {
  if (places.length === 0) return Infinity;
  const centres = Float64Array.from(places, (place) => place[axis]).sort();
  const sizes = Float64Array.from(places, (place) => place[3 + axis]).sort();
  const at = (values: Float64Array, share: number): number => values[Math.floor((values.length - 1) * share)];
  return Math.max((at(centres, 0.95) - at(centres, 0.05)) / Math.sqrt(count), at(sizes, 0.95) * 4);
}
