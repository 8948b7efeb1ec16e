/** A batch's geometries in the tile grid, to be offered to drafts and drawn. */
import type { Boxes, GeometryVector } from "../columns/geometry-vector.js";
import { avalanche } from "../columns/hash.js";
import { Shape } from "../geometry/shape.js";
import type { ByteWriter } from "./byte-writer.js";
import { type Detail, writeFigure, writePoint, writeSpeck } from "./commands.js";
import { CELLS, type Draft, type Feature, LARGEST_SIZE } from "./draft.js";
import { clipped, type Figure, figureOf } from "./figure.js";
import { EXTENT, MARGIN, type Tile, unitX, unitY } from "./grid.js";

/** A place on the world's right or bottom edge belongs to the last tile. */
const BELOW_ONE = 1 - 2 ** -40;

/** For each row, a number that is as good as random, and the same for the same box. */
export function lotsOf({ stride, values }: Boxes): Int32Array {
  const words = new Int32Array(values.buffer, values.byteOffset, values.length * 2);
  const lots = new Int32Array(values.length / stride);
  for (let row = 0, at = 0; row < lots.length; row++, at += stride * 2) {
    const far = at + stride * 2 - 4;
    const x = avalanche(avalanche(words[at] + 1) ^ words[at + 1]) + words[far];
    lots[row] = avalanche(avalanche(avalanche(avalanche(x) ^ words[at + 2]) ^ words[at + 3]) + words[far + 2]) >>> 2;
  }
  return lots;
}

export class PlacedRows {
  readonly isPoints: boolean;
  /** Left, top, right and bottom, or NaN. */
  private readonly boxes: Float64Array;
  private readonly lots: Int32Array;
  private readonly shape = new Shape();

  constructor(
    private readonly geometries: GeometryVector,
    private readonly isPlane: boolean,
  ) {
    const { stride, values } = geometries.boxes();
    const boxes = new Float64Array(geometries.length * 4);
    for (let from = 0, at = 0; at < boxes.length; from += stride, at += 4) {
      const left = unitX(values[from], isPlane);
      const right = stride === 2 ? left : unitX(values[from + 2], isPlane);
      const turn = isPlane || (left >= 0 && right <= 1) ? 0 : Math.floor(left);
      // A shape that runs over the antimeridian is at both ends of the world.
      const isCut = !isPlane && right - turn > 1;
      boxes[at] = isCut ? 0 : belowOne(left - turn);
      boxes[at + 2] = isCut ? BELOW_ONE : belowOne(right - turn);
      boxes[at + 3] = belowOne(unitY(values[from + 1], isPlane));
      boxes[at + 1] = stride === 2 ? boxes[at + 3] : belowOne(unitY(values[from + 3], isPlane));
    }
    this.isPoints = stride === 2;
    this.boxes = boxes;
    this.lots = lotsOf({ stride, values });
  }

  /** A point is in exactly one tile of a zoom. A shape is in each whose margin its box reaches. */
  meets(row: number, { z, x, y }: Tile): boolean {
    const { boxes } = this;
    const at = row * 4;
    const side = 1 << z;
    const margin = this.isPoint(row) ? 0 : MARGIN;
    const isAcross = boxes[at + 2] * side >= x - margin && boxes[at] * side < x + 1 + margin;
    return isAcross && boxes[at + 3] * side >= y - margin && boxes[at + 1] * side < y + 1 + margin;
  }

  /** Of a row that meets the tile. */
  offer(draft: Draft, row: number, weight: number, { z, x, y }: Tile): Feature | null {
    const { boxes } = this;
    const at = row * 4;
    const scale = (1 << z) * CELLS;
    const column = Math.max(0, Math.min(CELLS - 1, ((boxes[at] + boxes[at + 2]) / 2) * scale - x * CELLS)) | 0;
    const line = Math.max(0, Math.min(CELLS - 1, ((boxes[at + 1] + boxes[at + 3]) / 2) * scale - y * CELLS)) | 0;
    const cells = this.spanOf(row) * scale;
    const size = cells <= 1 ? 0 : Math.min(LARGEST_SIZE, Math.ceil(Math.log2(cells)));
    return draft.offer(weight, this.lots[row], line * CELLS + column, size);
  }

  isPoint(row: number): boolean {
    return this.isPoints || this.spanOf(row) === 0;
  }

  figure(row: number): Figure {
    const { heap, starts, ends } = this.geometries.wkb();
    const shape = this.shape.reset(heap.view, starts[row], ends[row] - starts[row]);
    const [left, right] = [unitX(shape.minX, false), unitX(shape.maxX, false)];
    const turn = Math.floor(left);
    const turns = this.isPlane || (left >= 0 && right <= 1) ? [0] : right - turn > 1 ? [turn, turn + 1] : [turn];
    return figureOf(shape, this.isPlane, turns);
  }

  /** What is left of a row's figure in a tile that it meets. */
  within(row: number, figure: Figure, tile: Tile): Figure {
    const { boxes } = this;
    const side = 1 << tile.z;
    const isAcross = boxes[row * 4] * side > tile.x && boxes[row * 4 + 2] * side < tile.x + 1 - 1e-5;
    const isInside = isAcross && boxes[row * 4 + 1] * side >= tile.y && boxes[row * 4 + 3] * side < tile.y + 1;
    return isInside ? figure : clipped(figure, tile);
  }

  /** Writes the parts of a row, and returns whether it has any in this tile. `figure` is what `within` left, if that is at hand. */
  draw(out: ByteWriter, row: number, tile: Tile, detail: Detail, figure?: Figure): boolean {
    if (this.isPoints) {
      writePoint(out, this.boxes[row * 4], this.boxes[row * 4 + 1], tile);
      return true;
    }
    const own = figure ?? this.within(row, this.figure(row), tile);
    const side = 1 << tile.z;
    const isSpeck = this.spanOf(row) * side * EXTENT < detail.speck / 2;
    if (!isSpeck && writeFigure(out, own, tile, detail)) return true;
    // What has collapsed is marked where it starts. A ring that only runs round the tile starts in the margin.
    const start = own.find(
      ({ xy }) => Math.floor(belowOne(xy[0]) * side) === tile.x && Math.floor(belowOne(xy[1]) * side) === tile.y,
    );
    if (start) writeSpeck(out, start, tile, detail);
    return start !== undefined;
  }

  private spanOf(row: number): number {
    const { boxes } = this;
    return Math.max(boxes[row * 4 + 2] - boxes[row * 4], boxes[row * 4 + 3] - boxes[row * 4 + 1]);
  }
}

function belowOne(unit: number): number {
  return unit === 1 ? BELOW_ONE : unit;
}
