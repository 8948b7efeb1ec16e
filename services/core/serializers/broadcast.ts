import { usageError } from "../errors.js";
import type { Serializers } from "./registry.js";

/** A value that goes to each executor once. Put it in `captures` and read `value` there. */
export class Broadcast<T> {
  readonly name: string;
  readonly value: T;
  /** @internal The value as it was when the broadcast was made. Empty on an executor. */
  readonly bytes: Uint8Array;

  /** @internal */
  constructor(name: string, value: T, bytes: Uint8Array) {
    this.name = name;
    this.value = value;
    this.bytes = bytes;
  }
}

/** @internal */
export function createBroadcast<T>(name: string, value: T, serializers: Serializers): Broadcast<T> {
  if (typeof name !== "string" || name === "") throw usageError('A broadcast needs a name: broadcast("rates", value).');
  return new Broadcast(name, value, serializers.serialize(value, `broadcast(${JSON.stringify(name)})`));
}
