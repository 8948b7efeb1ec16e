import { GeoshardError, usageError } from "../../errors.js";
import type { ByteSource } from "../../io/byte-source.js";
import { ABOUT, dataAmong, IN_ARCHIVE } from "../contract/data-names.js";
import { refuseUnreadAmong } from "../contract/unread.js";
import { listed, quoted } from "../text/window.js";
import type { Member } from "../zip/archive.js";
import type { Unpacked } from "./unpack.js";

const CLUTTER = /(^|\/)(__MACOSX\/|\.[^./])|\/$/i;
const COMPANIONS = ["dbf", "shx", "prj", "cpg", "dbt", "fpt"];
/** The members of these mean nothing alone. */
const PACKAGED = /\.gdb\/|^\[Content_Types\]\.xml$|^META-INF\/manifest\.xml$/i;
const HAS_LAYERS = /\.(gpkg|zip|xls[xm]|gpx|topojson)$/i;

export function unpackZip(source: ByteSource, members: readonly Member[], layer: string): Unpacked {
  const byPath = new Map(members.map((member) => [member.path, member]));
  const { path, isLayer } = chooseMember(source.name, [...byPath.keys()], layer);
  const companions: Unpacked["companions"] = {};
  for (const extension of /\.shp$/i.test(path) ? COMPANIONS : []) {
    const wanted = path.slice(0, -3).toLowerCase() + extension;
    const member = members.find((one) => one.path.toLowerCase() === wanted);
    if (member) companions[extension] = member.contents();
  }
  return {
    name: `${source.name}/${path}`,
    main: members[members.findLastIndex((member) => member.path === path)].contents(),
    companions,
    details: { compression: "zip", member: path },
    warnings: [],
    // A GeoPackage may have a table of its own name.
    options: isLayer && !/\.gpkg$/i.test(path) ? { layer: "" } : {},
  };
}

function chooseMember(name: string, paths: readonly string[], layer: string): { path: string; isLayer: boolean } {
  const isPackage = paths.some((path) => PACKAGED.test(path) && !/\.gdb\//i.test(path));
  const files = paths.filter((path) => !isPackage && !CLUTTER.test(path) && !ABOUT.test(path) && !PACKAGED.test(path));
  const isKmz = /\.kmz$/i.test(name) || files.includes("doc.kml");
  const data = dataAmong(files, isKmz ? [/^doc\.kml$/i, /\.kml$/i] : IN_ARCHIVE);
  const named = layer
    ? pathsNamed(
        files.filter((path) => IN_ARCHIVE.some((kind) => kind.test(path))),
        layer,
      )
    : data;
  if (named.length === 1) return { path: named[0], isLayer: true };
  if (named.length > 1) throw usageError(`${name} holds ${listed(named)}. Choose one with --layer.`);
  // The layer is then a table, or a file further in.
  if (data.length === 1 && HAS_LAYERS.test(data[0])) return { path: data[0], isLayer: false };
  if (data.length > 0) throw usageError(`${name} has no file ${quoted(layer)} for --layer. It holds ${listed(data)}.`);
  refuseUnreadAmong(name, paths, true);
  throw new GeoshardError(
    "bad-input",
    `${name} has no data file in a known format. It holds ${listed(files) || "nothing"}.`,
  );
}

/** By path, or else by name with or without its folder and extension, in any letter case. */
function pathsNamed(paths: readonly string[], layer: string): string[] {
  if (paths.includes(layer)) return [layer];
  return paths.filter((path) =>
    [path, path.replace(/\.\w+(\.gz)?$/i, "")].some((form) =>
      `/${form}`.toLowerCase().endsWith(`/${layer.toLowerCase()}`),
    ),
  );
}
