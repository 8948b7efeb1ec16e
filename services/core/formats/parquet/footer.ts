import type { FileMetaData } from "hyparquet";
import { parquetMetadata } from "hyparquet/src/metadata.js";
import type { ByteSource } from "../../io/byte-source.js";
import { check } from "../columnar/damage.js";
import { Remembered } from "../contract/remembered.js";
import type { Chunk } from "./directory.js";
import { leavesOf, type Node, schemaTree } from "./schema.js";
import { checkThrift, parseThrift, type Struct, structsIn } from "./thrift.js";

export interface RowGroup {
  readonly rows: number;
  /** One for each leaf. */
  readonly chunks: readonly Chunk[];
}

export interface Footer {
  readonly tree: readonly Node[];
  readonly groups: readonly RowGroup[];
  readonly keys: ReadonlyMap<string, string | undefined>;
  /** Whether we wrote the file. */
  readonly isOurs: boolean;
  /** The chunks of each group and the order of each leaf as they are written, for what the library rounds or drops. */
  thrift(): { readonly groups: readonly (readonly Struct[])[]; readonly orders: readonly Struct[] };
}

const footers = new Remembered<Footer>();

export function footerOf(source: ByteSource): Promise<Footer> {
  return footers.get(source, () => readFooter(source));
}

async function readFooter(source: ByteSource): Promise<Footer> {
  check(source.size >= 12, `it has ${source.size} bytes`);
  const tail = await source.read(source.size - 8, source.size);
  const magic = tail.toString("latin1", 4);
  check(magic !== "PARE", "it is encrypted");
  check(magic === "PAR1", 'it does not end with "PAR1", so it may be cut short');
  const length = tail.readUInt32LE(0);
  check(length + 12 <= source.size, `its footer claims ${length} of ${source.size} bytes`);
  const bytes = await source.read(source.size - 8 - length, source.size);
  checkThrift(bytes);
  const raw = (value: bigint): bigint => value;
  const parsers = { timestampFromMilliseconds: raw, timestampFromNanoseconds: raw };
  const metadata = parquetMetadata(bytes, { geoparquet: false, parsers });
  const tree = schemaTree(metadata.schema);
  let thrift: ReturnType<Footer["thrift"]> | undefined;
  return {
    tree,
    groups: groupsOf(metadata, tree.flatMap(leavesOf)),
    keys: new Map(metadata.key_value_metadata?.map(({ key, value }) => [key, value])),
    isOurs: metadata.created_by?.startsWith("geoshard ") ?? false,
    thrift() {
      if (thrift) return thrift;
      const file = parseThrift(bytes);
      thrift = { groups: structsIn(file, 4).map((group) => structsIn(group, 1)), orders: structsIn(file, 7) };
      return thrift;
    },
  };
}

function groupsOf({ row_groups: groups, num_rows: total }: FileMetaData, leaves: readonly Node[]): RowGroup[] {
  const rows = groups.reduce((sum, group) => sum + group.num_rows, 0n);
  check(rows === total && rows <= Number.MAX_SAFE_INTEGER, `it counts ${total} rows, and its groups hold ${rows}`);
  return groups.map(({ columns, num_rows: count }) => {
    check(count >= 0n && columns.length === leaves.length, "a row group does not fit the schema");
    const chunks = columns.map((column, i): Chunk => {
      const { meta_data: chunk, file_path: path, crypto_metadata: crypto } = column;
      check(chunk && !path && !crypto, "a column is encrypted or lies in another file");
      const { element, repetition } = leaves[i];
      check(
        chunk.type === element.type && chunk.path_in_schema.at(-1) === element.name,
        "a column does not fit the schema",
      );
      check(
        repetition > 0 ? chunk.num_values >= count : chunk.num_values === count,
        "a column does not fit its row group",
      );
      check(chunk.total_uncompressed_size >= 0, "a column has no size");
      return { ...column, meta_data: chunk };
    });
    return { rows: Number(count), chunks };
  });
}
