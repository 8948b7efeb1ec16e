/** Runs calls of GEOS that lie one inside another together, a row at a time, so that no WKB is made between them. */
import { vectorOf } from "../../columns/build.js";
import { asBytes } from "../../columns/layouts.js";
import type { Value } from "../../columns/schema.js";
import type { Vector } from "../../columns/vector.js";
import { freeing, GeosGeometry } from "../../geometry/operations/geos-geometry.js";
import { type Call, columnsOf, type Expression } from "../expression.js";
import { type Evaluate, type GeosOverload, lacksArgument } from "../scalar/define.js";
import { withinLimits } from "../spatial/define.js";
import { overloadOfCall } from "./functions.js";

type Step = (row: number) => GeosGeometry | Value;

/** An argument that GEOS does not compute. It keeps its last geometry, so one that is constant or repeats is read once. */
class Input {
  vector: Vector | undefined;
  private last: GeosGeometry | undefined;
  private start = -1;

  constructor(
    readonly evaluate: Evaluate,
    private readonly isGeometry: boolean,
  ) {}

  at(row: number): GeosGeometry | Value {
    const { vector } = this;
    if (!vector || vector.nulls?.[row]) return null;
    if (!this.isGeometry) {
      const value = vector.get(row);
      return typeof value === "bigint" ? Number(value) : value;
    }
    const wkb = asBytes(vector);
    if (this.last && wkb.starts[row] === this.start) return this.last;
    this.last?.free();
    this.last = GeosGeometry.lasting(wkb.bytes(row));
    this.start = wkb.starts[row];
    return this.last;
  }

  close(): void {
    this.last?.free();
    this.last = this.vector = undefined;
  }
}

export function geosChain(outer: Call, own: GeosOverload, evaluatorOf: (argument: Expression) => Evaluate): Evaluate {
  const inputs: Input[] = [];

  function stepOfCall(call: Call, overload: GeosOverload): Step {
    // The overload's parameters are the check on these values.
    const operate = overload.operate as (...values: (GeosGeometry | Value)[]) => GeosGeometry | Value;
    const steps = call.args.map(stepOf);
    return (row) => {
      const values = steps.map((step) => step(row));
      return lacksArgument(overload, values) ? null : withinLimits(call, () => operate(...values));
    };
  }

  function stepOf(argument: Expression): Step {
    if (argument.kind === "call" && columnsOf(argument).length > 0) {
      const overload = overloadOfCall(argument);
      if ("operate" in overload) return stepOfCall(argument, overload);
    }
    const input = new Input(evaluatorOf(argument), argument.type === "geometry");
    inputs.push(input);
    return (row) => input.at(row);
  }

  const step = stepOfCall(outer, own);
  function valueAt(row: number): Value {
    const result = step(row);
    return result instanceof GeosGeometry ? result.wkb : result;
  }
  return (batch) => {
    try {
      for (const input of inputs) input.vector = input.evaluate(batch);
      return vectorOf(outer.type, batch.count, (row) => freeing(() => valueAt(row)));
    } finally {
      for (const input of inputs) input.close();
    }
  };
}
