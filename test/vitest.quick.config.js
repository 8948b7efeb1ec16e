import { defineConfig } from "vitest/config";
import all from "../vitest.config.js";

/** The unit tests that take seconds: most damage files, or compare many random cases with a peer or with brute force. */
const SLOW = `aggregates box-grid cells columnar-batches crs distance documents flatgeobuf fuzz-text geojson-files geopackage
  catalog closures csv hilbert manifests unpack key-table order packed-tree parquet predicates shapefile sort spilled-join wasm-codecs window`;

export default defineConfig({
  test: {
    ...all.test,
    include: ["test/unit/*.test.ts", "test/cluster/{function-examples,sql-answers}.test.ts"],
    exclude: SLOW.split(/\s+/).map((name) => `test/unit/${name}.test.ts`),
  },
});
