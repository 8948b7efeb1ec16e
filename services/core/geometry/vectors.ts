/** Places on the sphere as unit vectors, for the operations that build shapes. Searches keep theirs in typed arrays. */
import { cosLatitude, RADIANS } from "./arcs.js";

export type Vector3 = readonly [x: number, y: number, z: number];

export function unitVector(longitude: number, latitude: number): Vector3 {
  const ring = cosLatitude(latitude);
  return [ring * Math.cos(longitude * RADIANS), ring * Math.sin(longitude * RADIANS), Math.sin(latitude * RADIANS)];
}

/** The longitude and latitude towards which a vector of any length points. */
export function placeOf([x, y, z]: Vector3): [number, number] {
  return [Math.atan2(y, x) / RADIANS, Math.atan2(z, Math.hypot(x, y)) / RADIANS];
}

export function dot(a: Vector3, b: Vector3): number {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

export function cross(a: Vector3, b: Vector3): Vector3 {
  return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
}

/** `a` and a multiple of `b`. */
export function plus(a: Vector3, b: Vector3, times = 1): Vector3 {
  return [a[0] + b[0] * times, a[1] + b[1] * times, a[2] + b[2] * times];
}

export function scaled(a: Vector3, times: number): Vector3 {
  return [a[0] * times, a[1] * times, a[2] * times];
}

/** A vector of no length stays so. */
export function normalized(a: Vector3): Vector3 {
  return scaled(a, 1 / (Math.sqrt(dot(a, a)) || 1));
}

/** The pole of the great circle from one place to another, which is on its left. */
export function normalOf(a: Vector3, b: Vector3): Vector3 {
  // The same direction as a × b, without its cancellation on a short arc.
  return normalized(cross(plus(a, b, -1), plus(a, b)));
}
