import { expect, test } from "vitest";
import { FAMILIES } from "../../services/core/functions/catalog/families.js";
import { useCluster } from "../harness/suite.js";

const suite = useCluster();

test.each(Object.entries(FAMILIES))("each example gives its result: %s", async (_, entries) => {
  for (const { example } of entries) {
    const [sql, wanted] = example;
    const from = `from (${sql.startsWith("select ") ? sql : `select ${sql}`}) as example (value)`;
    const isGeometry = /^(MULTI)?(POINT|LINESTRING|POLYGON)/.test(wanted) && !sql.startsWith("ST_AsText");
    const text = isGeometry ? "ST_AsText(value)" : "value::text";
    const found = await suite.geo
      .sql(`select ${text} as text ${from}`)
      .collect()
      .then((rows) => rows.map((row) => row.text).join(", "), String);
    expect.soft(found, sql).toBe(wanted);
  }
});
