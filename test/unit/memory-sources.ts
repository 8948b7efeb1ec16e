import { GeoshardError } from "../../services/core/errors.js";
import { Effort } from "../../services/driver/plan/effort.js";

export const fieldsOf = (types) =>
  Object.entries(types).map(([name, type]) => (typeof type === "string" ? { name, type } : { name, ...type }));

/** Sources for a binder: stored datasets that have only a schema. Any file has one column, and its read is recorded. */
export function memorySources(datasets, crs = null) {
  const table = (name, types) => ({
    name,
    schema: { fields: fieldsOf(types), crs },
    rows: 10,
    bytes: 100,
    splits: [],
    origin: { kind: "kept" },
  });
  const reads = [];
  const warnings = [];
  return {
    reads,
    warnings,
    effort: new Effort(),
    allowCode: false,
    warn: (warning) => warnings.push(warning),
    storedNames: async () => Object.keys(datasets),
    async stored(name) {
      if (Object.hasOwn(datasets, name)) return table(name, datasets[name]);
      throw new GeoshardError("not-found", `No dataset is called ${name}.`);
    },
    async files(read) {
      reads.push(read);
      return table(read.files[0].name, { id: "int64" });
    },
  };
}

/** Every node of a plan, from the root down. */
export function nodesOf(plan) {
  const below = [plan.input, plan.left, plan.right, ...(plan.inputs ?? []).map((input) => input.plan)];
  return [plan, ...below.filter(Boolean).flatMap(nodesOf)];
}
