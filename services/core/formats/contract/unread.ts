/** Formats that are recognised only to be refused by name, with the way to convert them. */
import { GeoshardError } from "../../errors.js";

interface Unread {
  readonly what: string;
  /** Of the name, which for an archive is that of a member. */
  readonly name?: RegExp;
  /** Of the first bytes, as Latin-1. */
  readonly head?: RegExp;
  /** The default is to convert it with GDAL. */
  readonly advice?: string;
}

const USE_GZIP = "Unpack it first, or use gzip.";
const USE_ZIP = "Unpack it first, or use zip.";
const SAVE_SHEET = "Save it as .xlsx or CSV.";
const TO_PARQUET = "Export it as Parquet.";

const UNREAD: readonly Unread[] = [
  { what: "compressed with zstd", head: /^\(\xb5\/\xfd/, advice: USE_GZIP },
  { what: "compressed with bzip2", head: /^BZh.1AY&SY/s, advice: USE_GZIP },
  { what: "compressed with xz", head: /^\xfd7zXZ\0/, advice: USE_GZIP },
  { what: "a 7z archive", head: /^7z\xbc\xaf'/, advice: USE_ZIP },
  { what: "a RAR archive", head: /^Rar!.{2,3}\0/s, advice: USE_ZIP },
  { what: "a tar archive", head: /^.{257}ustar( {2})?\0/s, advice: USE_ZIP },
  { what: "a MicroStation DGN drawing", name: /\.dgn$/i },
  {
    what: "an old Excel or other Office file, or one with a password",
    head: /^\xd0\xcf.\xe0\xa1\xb1/s,
    advice: SAVE_SHEET,
  },
  { what: "a binary Excel workbook", name: /\.xlsb$|^xl\/workbook\.bin$/i, advice: SAVE_SHEET },
  { what: "an OpenDocument spreadsheet", name: /\.ods$|^META-INF\/manifest\.xml$/i },
  { what: "an Office document and not a workbook", name: /^\[Content_Types\]\.xml$/, advice: "Save its table as CSV." },
  { what: "an Esri file geodatabase (FileGDB)", name: /\.gdb([/\\]|$)|\.gdbtable$/i },
  { what: "an Access database or Esri personal geodatabase", name: /\.(mdb|accdb)$/i },
  { what: "a MapInfo table", head: /^!table/i },
  { what: "a MapInfo MIF file", name: /\.mif$/i },
  { what: "GML", name: /\.gml$/i, head: /^[^<]{0,3}<.*opengis\.net\/(gml|wfs)/s },
  { what: "OpenStreetMap data", name: /\.osm(\.pbf)?$/i, head: /^[^<]{0,3}<.*<osm[\s>]|^.{6}OSMHeader/s },
  { what: "a GeoRSS feed", head: /^[^<]{0,3}<.*georss/s },
  { what: "an AutoCAD drawing", name: /\.d(xf|wg)$/i },
  { what: "a set of map tiles", name: /\.(mbtiles|pmtiles|mvt)$/i },
  { what: "an Arc/Info export file", name: /\.e00$/i },
  {
    what: "a dBASE table with no shapes",
    name: /\.dbf$/i,
    advice: "Name the .shp file that goes with it, or save it as CSV.",
  },
  { what: "a NetCDF or HDF file", name: /\.(nc|h5|hdf5?)$/i },
  {
    what: "a raster image",
    name: /\.(tiff?|jp2|png|jpe?g)$/i,
    advice: "Turn it into polygons with gdal_polygonize.py.",
  },
  { what: "a LAS point cloud", name: /\.la[sz]$/i, advice: "Convert it to CSV with pdal translate." },
  { what: "an ORC file", name: /\.orc$/i, advice: TO_PARQUET },
  { what: "an Avro file", name: /\.avro$/i, advice: TO_PARQUET },
  { what: "a web page", head: /^[^<]{0,3}<(!doctype html|html)/i, advice: "Download the data that it links to." },
  { what: "XML of an unknown kind", head: /^[^<]{0,3}<\?xml/ },
];

/** One word of a POSIX shell that is not an option. */
function shellWord(path: string): string {
  const safe = path.replace(/\p{Cc}/gu, "?").replace(/^-/, "./-");
  return /^[\w./:@%+-]+$/.test(safe) ? safe : `'${safe.replaceAll("'", "'\\''")}'`;
}

export function conversionAdvice(path: string): string {
  return `Convert it with GDAL: ogr2ogr converted.gpkg ${shellWord(path)}`;
}

function refusal(file: string, verb: string, { what, advice }: Unread, path: string): GeoshardError {
  return new GeoshardError("bad-input", `${file} ${verb} ${what}. ${advice ?? conversionAdvice(path)}`);
}

/** Throws for a file whose name or first bytes are of such a format. */
export function refuseUnread(file: string, head: string, name = file): void {
  const unread = UNREAD.find((one) => one.head?.test(head) || one.name?.test(name));
  if (unread) throw refusal(file, "is", unread, file);
}

/** Throws for an archive or a folder that holds one. */
export function refuseUnreadAmong(file: string, paths: readonly string[], isZip: boolean): void {
  for (const unread of UNREAD) {
    const path = paths.find((one) => unread.name?.test(one));
    if (path === undefined) continue;
    const isWhole = /^(xl\/|META-INF\/|\[Content)/.test(path);
    const inner = isZip ? `/vsizip/${file}/${path}` : path;
    throw refusal(file, isWhole ? "is" : "holds", unread, isWhole ? file : inner.replace(/(\.gdb)[/\\].*/is, "$1"));
  }
}
