/** What the titles of columns say of the geometry that they hold. */

export interface TitledPair {
  readonly x: number;
  readonly y: number;
}

const LONGITUDE = /longitude|long|lng|lon|经度/g;
const LATITUDE = /latitude|lat|纬度/g;
const X = /(?<![a-z])x(?![a-z])|^x(?=coord)/g;
const Y = /(?<![a-z])y(?![a-z])|^y(?=coord)/g;
const EASTING = /eastings?|^east$|rechtswert/g;
const NORTHING = /northings?|^north$|hochwert/g;
const LONGEST_TITLE = 200;

export const Z_TITLE = /^(z|alt(itude)?|elev(ation)?|ele|height)$/i;
export const GEOMETRY_TITLE =
  /^(geometry|geom|the_geom|geog|e?wk[tb]|(wk[tb]_geom|geom_wk[tb])(etry)?|\.?geo(json)?)$/i;
/** Of a column that may have both coordinates in each cell. */
export const POSITION_TITLE = /location|coord|position|point|^gps|^geo|lat.*l(o?ng|on)|l(o?ng|on).*lat/i;

const HEMISPHERE_TITLES = {
  x: /^(e.?w|w.?e|east.?west|(gps.?)?(longitude|long?|lng).?(dir(ection)?|hem(i(sphere)?)?|ref|e.?w))$/i,
  y: /^(n.?s|s.?n|north.?south|(gps.?)?(latitude|lat).?(dir(ection)?|hem(i(sphere)?)?|ref|n.?s))$/i,
};

export function isHemisphereTitle(title: string, axis: "x" | "y"): boolean {
  return HEMISPHERE_TITLES[axis].test(title);
}

export function namesDegrees(title: string): boolean {
  return stems(title, LONGITUDE).length + stems(title, LATITUDE).length > 0;
}

/** For a title such as `lat_lon`. Undefined if it does not say. */
export function namesLatitudeFirst(title: string): boolean | undefined {
  const [lat, lon] = [LATITUDE, LONGITUDE].map((word) => title.toLowerCase().search(word));
  return lat >= 0 && lon >= 0 ? lat < lon : undefined;
}

/** Longitude and latitude, or x and y. */
export function coordinatePairs(titles: readonly string[]): TitledPair[] {
  const pairs = [...pairsOf(titles, LONGITUDE, LATITUDE), ...pairsOf(titles, X, Y)];
  return pairs.filter(({ x, y }) => x !== y && !isHemisphereTitle(titles[x], "x"));
}

export function gridPairs(titles: readonly string[]): TitledPair[] {
  return pairsOf(titles, EASTING, NORTHING);
}

/** Columns whose titles differ only in the two words, such as `pickup_lon` and `pickup_lat`. */
function pairsOf(titles: readonly string[], xWord: RegExp, yWord: RegExp): TitledPair[] {
  const ys = titles.map((title, y) => ({ y, rests: stems(title, yWord) })).filter(({ rests }) => rests.length > 0);
  return titles.flatMap((title, x) =>
    stems(title, xWord).flatMap((rest) => ys.filter(({ rests }) => rests.includes(rest)).map(({ y }) => ({ x, y }))),
  );
}

/** The title without the word, for each place where the word starts or ends a part of it. */
function stems(title: string, word: RegExp): string[] {
  if (title.length > LONGEST_TITLE) return [];
  const text = title.replace(/([a-z])([A-Z])/g, "$1_$2").toLowerCase();
  return Array.from(text.matchAll(word), (match) => [
    text.slice(0, match.index),
    text.slice(match.index + match[0].length),
  ])
    .filter(([before, after]) => !/[a-z]$/.test(before) || !/^[a-z]/.test(after))
    .map((parts) => parts.join("\0"));
}
