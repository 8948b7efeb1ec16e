import { defineConfig } from "vitest/config";
import all from "../vitest.config.js";

/** The unit tests that compare many random cases with a peer or with brute force. */
const SLOW = "aggregates,crs,documents,fuzz-text,geojson-files,predicates,spilled-join,wasm-codecs,window";

export default defineConfig({
  test: {
    ...all.test,
    include: ["test/unit/*.test.ts", "test/cluster/{function-examples,sql-answers}.test.ts"],
    exclude: [`test/unit/{${SLOW}}.test.ts`],
    // Each file would otherwise compile the same modules again.
    isolate: false,
  },
});
