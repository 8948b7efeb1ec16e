import { GeoshardError } from "../../errors.js";
import { request } from "./request.js";
import { type Place, urlOf } from "./url.js";

/** These list only by a prefix that ends in a slash. */
const DIRECTORY_BUCKET = /--xa?-s3$/;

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

/** Every page of the keys that start with the place's, in no order. */
export async function listObjects(prefix: Place, depth: "shallow" | "deep"): Promise<Listing> {
  const objects: Listed[] = [];
  const folders = new Set<string>();
  const Delimiter = depth === "shallow" ? "/" : undefined;
  const Prefix = DIRECTORY_BUCKET.test(prefix.bucket) ? prefix.key.replace(/[^/]*$/, "") : prefix.key;
  for (let token: string | undefined; ; ) {
    const page = await request("list", prefix, (s3, { Bucket, RequestPayer }) =>
      s3.listObjectsV2({ Bucket, RequestPayer, Prefix, Delimiter, ContinuationToken: token }),
    );
    for (const { Key: key = "", Size: bytes = 0, ETag: etag = "", LastModified } of page.Contents ?? [])
      if (key.startsWith(prefix.key))
        objects.push({ bucket: prefix.bucket, key, bytes, etag, modified: LastModified?.getTime() ?? 0 });
    for (const { Prefix: key } of page.CommonPrefixes ?? []) if (key?.startsWith(prefix.key)) folders.add(key);
    if (page.IsTruncated === false) return { objects, folders: [...folders] };
    if (!page.NextContinuationToken || page.NextContinuationToken === token)
      throw new GeoshardError(
        "unavailable",
        `Cannot list ${urlOf(prefix)}: the answer is incomplete. Check that the server has S3's ListObjectsV2.`,
      );
    token = page.NextContinuationToken;
  }
}
