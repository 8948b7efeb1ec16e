/** The files that go with another, such as a shapefile's attributes. */

/** By a file's extension, those of the files that go with it. */
const COMPANIONS: Record<string, readonly string[]> = {
  shp: ["dbf", "shx", "prj", "cpg", "dbt", "fpt"],
  gpkg: ["gpkg-wal", "gpkg-journal"],
  csv: ["csvt", "prj"],
};

/** Each companion's extension, and the paths at which it may be. */
export function companionsOf(path: string): [string, string[]][] {
  const [, stem, extension = ""] = /^(.*)\.(shp|gpkg|csv)$/is.exec(path) ?? [];
  return (COMPANIONS[extension.toLowerCase()] ?? []).map((one) => [
    one,
    [`${stem}.${one}`, `${stem}.${one.toUpperCase()}`],
  ]);
}

/** A glob such as `roads.*` also matches the files that go with `roads.shp`. */
export function withoutCompanions(paths: readonly string[]): string[] {
  const taken = new Set(paths.flatMap((path) => companionsOf(path).flatMap(([, spellings]) => spellings)));
  return paths.filter((path) => !taken.has(path));
}
