import { execFileSync } from "node:child_process";
import { join } from "node:path";

/** A new authority, and a certificate of it for the name `geoshard`, made with openssl. */
export function makeCertificates(folder: string, prefix = "tls", subject = "DNS:geoshard") {
  const [tlsCa, caKey, tlsCert, tlsKey] = ["ca.crt", "ca.key", "crt", "key"].map((name) =>
    join(folder, `${prefix}.${name}`),
  );
  const make = (...args: string[]) =>
    execFileSync(
      "openssl",
      ["req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-days", "2", ...args],
      { stdio: "pipe" },
    );
  make("-subj", "/CN=authority", "-keyout", caKey, "-out", tlsCa);
  const extensions = ["-addext", `subjectAltName=${subject}`, "-addext", "basicConstraints=CA:FALSE"];
  make("-subj", "/CN=geoshard", "-CA", tlsCa, "-CAkey", caKey, "-keyout", tlsKey, "-out", tlsCert, ...extensions);
  return { tlsCa, tlsCert, tlsKey, tlsServerName: "geoshard" };
}

/** The flags with which a service uses them. */
export function tlsFlags({ tlsCa, tlsCert, tlsKey, tlsServerName }: ReturnType<typeof makeCertificates>): string[] {
  return ["--tls-ca", tlsCa, "--tls-cert", tlsCert, "--tls-key", tlsKey, "--tls-server-name", tlsServerName];
}
