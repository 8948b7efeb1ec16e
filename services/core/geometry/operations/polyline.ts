/** Google's encoded polylines: each step in latitude and in longitude is a zigzag number, five bits to a character. */
import { refuse } from "../../errors.js";
import { shown } from "../../words.js";
import type { Path, Vertex } from "../parts.js";

const FIRST_CODE = 63;
const BASE = 32;
const USUAL_DECIMALS = 5;
const MOST_DECIMALS = 13;

function scaleOf(decimals: number): number {
  if (decimals > MOST_DECIMALS) refuse(`An encoded polyline has at most ${MOST_DECIMALS} decimals, not ${decimals}.`);
  return 10 ** (decimals < 0 ? USUAL_DECIMALS : decimals);
}

export function encodePolyline(path: Path, decimals: number): string {
  const scale = scaleOf(decimals);
  const last = [0, 0];
  let text = "";
  for (const vertex of path) {
    for (const axis of [1, 0]) {
      const units = Math.sign(vertex[axis]) * Math.round(Math.abs(vertex[axis]) * scale);
      const step = units - last[axis];
      last[axis] = units;
      let left = step < 0 ? -2 * step - 1 : 2 * step;
      for (; left >= BASE; left = Math.floor(left / BASE))
        text += String.fromCharCode(FIRST_CODE + BASE + (left % BASE));
      text += String.fromCharCode(FIRST_CODE + left);
    }
  }
  return text;
}

export function decodePolyline(text: string, decimals: number): Path {
  const scale = scaleOf(decimals);
  const steps: number[] = [];
  let [value, weight] = [0, 1];
  const unreadable = (): never => refuse(`The text ${shown(text)} is not an encoded polyline, such as _p~iF~ps|U.`);
  for (let at = 0; at < text.length; at++) {
    const digit = text.charCodeAt(at) - FIRST_CODE;
    if (digit < 0 || digit >= 2 * BASE) unreadable();
    value += (digit % BASE) * weight;
    weight *= BASE;
    if (digit >= BASE) continue;
    steps.push(value % 2 === 1 ? -(value + 1) / 2 : value / 2);
    [value, weight] = [0, 1];
  }
  if (weight > 1 || steps.length % 2 === 1) unreadable();
  const path: Vertex[] = [];
  for (let at = 0, x = 0, y = 0; at < steps.length; at += 2) {
    y += steps[at];
    x += steps[at + 1];
    if (at === 0 || steps[at] !== 0 || steps[at + 1] !== 0) path.push([x / scale, y / scale, 0, 0]);
  }
  return path;
}
