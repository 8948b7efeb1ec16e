import type { ByteSource } from "../io/byte-source.js";
import { isS3 } from "../io/s3/url.js";
import { directoryStore } from "./directory.js";

export interface StoreEntry {
  readonly name: string;
  /** When a file was written, in milliseconds from 1970 by the store's clock. 0 for a folder. */
  readonly modified: number;
  /** Differs between two files that had the same key at different times, as an ETag does. */
  readonly tag: string;
}

/**
 * Immutable files under keys such as `trips/parts/abc.gsp`. It asks no more than an object store gives: a folder is
 * only a prefix of keys. A write that fails as "exhausted" or "forbidden" has made no file. After any other failure the
 * file may exist, or may yet appear.
 */
export interface Store {
  /** An absolute path or a URL. */
  readonly location: string;
  /** Where listings are charged for, the least time between those that only look for news. */
  readonly pollMilliseconds?: number;
  open(key: string): Promise<ByteSource>;
  /** Writes a file whose key nobody else will use. It is durable before any that is then created in the folder above. */
  write(key: string, parts: readonly Uint8Array[]): Promise<void>;
  /**
   * Makes a file appear whole and durably, unless the key is taken. Of several callers at most one gets true: a
   * request that had to be repeated may find the key taken by its own first try.
   */
  create(key: string, bytes: Uint8Array): Promise<boolean>;
  /** What is directly under a folder, or under the root for "". It shows every change that ended before the call. */
  list(folder: string): Promise<StoreEntry[]>;
  /** Does nothing where there is no such file. */
  remove(key: string): Promise<void>;
}

export async function openStore(location: string): Promise<Store> {
  return isS3(location) ? (await import("./bucket.js")).bucketStore(location) : directoryStore(location);
}
