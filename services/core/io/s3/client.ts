/** This thread's S3 clients, one for each region. The variables that the AWS SDK lacks have GDAL's names. */
import type { S3, S3ClientConfig } from "@aws-sdk/client-s3";

const NODE_WARNING = "AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED";
/** Any region says where a bucket is. */
const FIRST_REGION = "us-east-1";
const PASSING_CAUSE =
  /status: (5\d\d|429)|\bE(CONN|PIPE|TIMEDOUT|AI_AGAIN)|hang up|timed? ?out|Throttl|IDPCommunication/i;

const clients = new Map<string, Promise<S3>>();
const regions = new Map<string, string>();

export class NoCredentials extends Error {
  constructor(
    message: string,
    readonly isPassing: boolean,
  ) {
    super(message);
  }
}

function flag(name: string): boolean | undefined {
  const value = process.env[name];
  return value ? !/^(no|false|off|0)$/i.test(value) : undefined;
}

export function isUnsigned(): boolean {
  return flag("AWS_NO_SIGN_REQUEST") ?? false;
}

export function payer(): "requester" | undefined {
  return flag("AWS_REQUEST_PAYER") ? "requester" : undefined;
}

export async function clientOf(bucket: string): Promise<S3> {
  const region = regions.get(bucket) ?? "";
  const connecting = clients.get(region) ?? connect(region);
  clients.set(region, connecting);
  const s3 = await connecting;
  await s3.config.credentials().catch((error: Error) => Promise.reject(noCredentials(error)));
  return s3;
}

function noCredentials({
  name,
  message,
  $metadata,
}: Error & { $metadata?: { httpStatusCode?: number } }): NoCredentials {
  const { AWS_CONTAINER_CREDENTIALS_FULL_URI: full, AWS_CONTAINER_CREDENTIALS_RELATIVE_URI: relative } = process.env;
  // The SDK drops that source's own error, and goes on to the next.
  if ((full || relative) && message.includes("any providers"))
    return new NoCredentials("The container's credentials endpoint gave none", true);
  return new NoCredentials(
    message,
    PASSING_CAUSE.test(`${name} ${message}`) || ($metadata?.httpStatusCode ?? 0) >= 500,
  );
}

/** Takes note of the region that a refusal names. Returns whether that is another than the one that was asked. */
export async function followRegion(bucket: string, asked: S3, error: unknown): Promise<boolean> {
  const { $response, Region } = Object(error) as { $response?: { headers: Record<string, string> }; Region?: string };
  const region = $response?.headers["x-amz-bucket-region"] ?? Region ?? "";
  if (!/^[a-z\d-]{1,40}$/.test(region) || region === (await asked.config.region())) return false;
  regions.set(bucket, region);
  return true;
}

async function connect(region: string): Promise<S3> {
  const { S3 } = await import("@aws-sdk/client-s3");
  const { env } = process;
  const given = env[NODE_WARNING];
  // Every thread would print a paragraph about releases of the SDK that are not the one in use.
  env[NODE_WARNING] ??= "true";
  let s3: S3;
  try {
    s3 = new S3({ ...options(), ...(region && { region }) });
  } finally {
    if (given === undefined) delete env[NODE_WARNING];
  }
  return s3.config.region().then(
    () => s3,
    (error: unknown) => (region ? Promise.reject(error) : connect(FIRST_REGION)),
  );
}

function options(): S3ClientConfig {
  const { env } = process;
  return {
    forcePathStyle: !(flag("AWS_VIRTUAL_HOSTING") ?? !(env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL)),
    maxAttempts: 1,
    // Many compatible servers lack the newer checksums. The signature covers a body's SHA-256.
    requestChecksumCalculation: "WHEN_REQUIRED",
    responseChecksumValidation: "WHEN_REQUIRED",
    expectContinueHeader: false,
    requestHandler: { connectionTimeout: 10_000, socketTimeout: 30_000 },
    ...(isUnsigned() && {
      credentials: { accessKeyId: "", secretAccessKey: "" },
      signer: { sign: async (request) => request },
    }),
  };
}
