/** `s3://BUCKET/KEY`. The key is taken as it is typed, with no percent-decoding. */
import { usageError } from "../../errors.js";

const SCHEME = "s3://";
const LONGEST_KEY = 1024;

export interface Place {
  readonly bucket: string;
  readonly key: string;
}

export function isS3(location: string): boolean {
  return location.startsWith(SCHEME);
}

export function placeOf(url: string): Place {
  const [bucket, ...segments] = url.slice(SCHEME.length).split("/");
  // The URL is not repeated, as what is wrong with it may be a password.
  if (!/^[a-z\d][\w.-]{1,254}$/i.test(bucket))
    throw usageError("An s3:// location needs a bucket's name, as in s3://bucket/key. Credentials do not go in it.");
  const key = segments.join("/");
  // To S3 these are ordinary names, but a proxy or another server may resolve them.
  if (key.includes("\0") || key.split(/[/\\]/).some((segment) => segment === "." || segment === ".."))
    throw usageError(`${JSON.stringify(url)} has ".", ".." or a NUL in its key. Name the object directly.`);
  if (Buffer.byteLength(key) > LONGEST_KEY)
    throw usageError(`A key in s3://${bucket} is longer than ${LONGEST_KEY} bytes. Use a shorter one.`);
  return { bucket, key };
}

export function urlOf({ bucket, key }: Place): string {
  return `${SCHEME}${bucket}/${key}`;
}

/** The place as a prefix: its key is empty or ends in a slash. */
export function asFolder({ bucket, key }: Place): Place {
  return { bucket, key: key === "" || key.endsWith("/") ? key : `${key}/` };
}

export function below(folder: Place, name: string): Place {
  return { bucket: folder.bucket, key: asFolder(folder).key + name };
}

export function isWithin(place: Place, root: Place): boolean {
  return place.bucket === root.bucket && asFolder(place).key.startsWith(asFolder(root).key);
}
