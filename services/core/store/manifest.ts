/** A manifest is one version of a stored dataset, as JSON. `docs/storage.md` describes the format. */
import { createHash } from "node:crypto";
import { type Field, geometryField, type Schema } from "../columns/schema.js";
import { GeoshardError, usageError } from "../errors.js";

const NEWEST_FORMAT = 2;

export interface StoredPartition {
  /** The file's name in the dataset's `parts` folder. */
  readonly file: string;
  readonly bytes: number;
  readonly sha256: string;
  readonly rows: number;
  /** Added to the ordinals in the file. */
  readonly firstOrdinal: number;
  /** The upper levels of the local R-tree: minX, minY, maxX, maxY for each box. */
  readonly boxes: number[];
  /** Whether every geometry is a point. */
  readonly points: boolean;
  /** The least and the greatest z in an index of three dimensions, otherwise empty. */
  readonly heights: number[];
  /** Its few rows that draw it from afar, each for a square cell of this side. A program that ignores it loses nothing. */
  readonly overview?: { readonly bytes: number; readonly sha256: string; readonly rows: number; readonly cell: number };
}

export interface StoredDataset {
  readonly schema: Schema;
  readonly nodeSize: number;
  readonly dimensions: number;
  /** Above every ordinal in the dataset. */
  readonly nextOrdinal: number;
  readonly partitions: readonly StoredPartition[];
}

export interface Manifest {
  readonly version: number;
  /** The id of the lease under which it was committed, or empty if it only revokes leases. */
  readonly writer: string;
  /** The writers that may no longer commit. */
  readonly revoked: readonly string[];
  /** Null once the dataset has been dropped. */
  readonly dataset: StoredDataset | null;
}

export function checkDatasetName(name: string): string {
  if (isDatasetName(name)) return name;
  throw usageError(`${JSON.stringify(name)} cannot name a dataset. Use up to 128 letters, digits, "_" and "-".`);
}

export function isDatasetName(name: string): boolean {
  return /^[\w-]{1,128}$/.test(name);
}

/** The oldest format that can hold the dataset, so that older programs open all that they can read rightly. */
export function formatVersionOf(dataset: StoredDataset | null): number {
  const isNew = ({ type, crs, geography, children = [] }: Field): boolean =>
    type === "interval" || crs !== undefined || geography === true || children.some(isNew);
  return dataset && (geometryField(dataset.schema.fields) < 0 || dataset.schema.fields.some(isNew)) ? 2 : 1;
}

export function encodeManifest(manifest: Manifest): Uint8Array {
  const formatVersion = formatVersionOf(manifest.dataset);
  return Buffer.from(`${JSON.stringify({ formatVersion, sha256: checksum(manifest), manifest })}\n`);
}

export function decodeManifest(bytes: Buffer, path: string, version: number): Manifest {
  const damaged = (cause: string): GeoshardError =>
    new GeoshardError("damaged", `${path} is damaged: ${cause}. Restore it, or load the dataset again with --replace.`);
  // The start of the file is all that later formats must keep.
  const format = Number(/^\s*\{\s*"formatVersion":\s*(\d+)/.exec(bytes.toString("latin1", 0, 64))?.[1]);
  if (format > NEWEST_FORMAT) {
    const versions = `format version ${format}, and this geoshard reads up to ${NEWEST_FORMAT}`;
    throw new GeoshardError("bad-input", `${path} has ${versions}. Upgrade geoshard.`);
  }
  let file: { formatVersion?: number; sha256?: string; manifest?: Manifest } | null;
  try {
    file = JSON.parse(bytes.toString());
  } catch {
    throw damaged("it is not JSON");
  }
  if (!file?.manifest || file.sha256 !== checksum(file.manifest)) throw damaged("its checksum does not match");
  if (!(format >= 1) || file.formatVersion !== format) throw damaged("it has no format version");
  if (file.manifest.version !== version) throw damaged(`it holds version ${file.manifest.version}`);
  return file.manifest;
}

function checksum(manifest: Manifest): string {
  return createHash("sha256").update(JSON.stringify(manifest)).digest("hex");
}
