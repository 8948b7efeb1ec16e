import { GeoshardError } from "../../errors.js";
import { request } from "./request.js";
import { type Place, urlOf } from "./url.js";

export interface Listed extends Place {
  readonly bytes: number;
  /** In milliseconds from 1970, by the server's clock. */
  readonly modified: number;
  readonly etag: string;
}

export interface Listing {
  readonly objects: Listed[];
  /** In a shallow listing, the prefixes one level down, each with its last slash. */
  readonly folders: string[];
}

/** Every page of the keys that start with the place's. */
export async function listObjects(prefix: Place, depth: "shallow" | "deep"): Promise<Listing> {
  const objects: Listed[] = [];
  const folders = new Set<string>();
  const Delimiter = depth === "shallow" ? "/" : undefined;
  for (let token: string | undefined; ; ) {
    const page = await request("list", prefix, (s3, { Bucket, Key }) =>
      s3.listObjectsV2({ Bucket, Prefix: Key, Delimiter, ContinuationToken: token }),
    );
    for (const { Key: key = "", Size: bytes = 0, ETag: etag = "", LastModified } of page.Contents ?? [])
      objects.push({ bucket: prefix.bucket, key, bytes, etag, modified: LastModified?.getTime() ?? 0 });
    for (const { Prefix } of page.CommonPrefixes ?? []) if (Prefix) folders.add(Prefix);
    if (page.IsTruncated === false) return { objects, folders: [...folders] };
    if (!page.NextContinuationToken || page.NextContinuationToken === token)
      throw new GeoshardError(
        "unavailable",
        `Cannot list ${urlOf(prefix)}: the answer is incomplete. Check that the server has S3's ListObjectsV2.`,
      );
    token = page.NextContinuationToken;
  }
}
