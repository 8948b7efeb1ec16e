import { loadSync } from "@grpc/proto-loader";
import { expect, test } from "vitest";
import { GeoshardError } from "../../services/core/errors.js";
import { codecOf } from "../../services/core/rpc/codec.js";
import { toStatus } from "../../services/core/rpc/status.js";

const library = loadSync("geoshard/v1/executor.proto", { includeDirs: ["proto"] });

const decoded = (type, ...parts) =>
  codecOf(type).deserialize(Buffer.concat(parts.map(library[`geoshard.v1.${type}`].serialize)));

test("the last member of a oneof wins", () => {
  expect(decoded("Value", { integer: 5 }, { text: "a" })).toEqual({ text: "a" });
  expect(Object.keys(decoded("Plan", { limit: {} }, { sql: {} }))).toEqual(["sql"]);
});

test("a message that comes twice is merged", () => {
  const sql = (text, value) => ({ plan: { sql: { text, parameters: [{ value }] } } });
  expect(decoded("ExecuteRequest", sql("select 1", { text: "a" }), sql(undefined, { text: "b" }))).toMatchObject({
    plan: { sql: { text: "select 1", parameters: [{ value: { text: "a" } }, { value: { text: "b" } }] } },
  });
});

test.each(["-9223372036854775808", "9223372036854775807", "9007199254740993", 9007199254740991, 0])(
  "the integer %s stays exact",
  (integer) => {
    expect(decoded("Row", { values: [{ integer }] })).toEqual({ values: [{ integer }] });
    expect(codecOf("Value").serialize({ integer })).toEqual(library["geoshard.v1.Value"].serialize({ integer }));
  },
);

test("a field from a later version is skipped", () => {
  const bytes = Buffer.from("7802" + "7a0100" + "0a0161", "hex");
  expect(codecOf("DropDatasetRequest").deserialize(bytes)).toEqual({ name: "a" });
});

test.each(["a", "列", "🗺", "%"])("a long error of %s fits the headers, and keeps its start and end", (character) => {
  for (const length of [700, 6990, 7001, 100_000]) {
    const { details } = toStatus(new GeoshardError("usage", `Start ${character.repeat(length)} end.`));
    expect(details).toMatch(/^Start .* end\.$/);
    expect(encodeURI(details).length).toBeLessThan(7800);
  }
});
