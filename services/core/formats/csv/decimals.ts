/**
 * Which mark is the decimal one in each column. `1,5` and `1.234,5` show it. `1,234` and `1.234` do not, so they follow
 * their column or else their file, and where that leaves a doubt they stay text and the user is told.
 */

import type { Layout } from "../geometry-columns/layout.js";
import type { Given } from "../text/column-types.js";
import { quoted } from "../text/window.js";

export interface NumberStyle {
  readonly mark: "." | ",";
  /** Whether the other mark, or a space, may stand between thousands. */
  readonly grouped: boolean;
}

const EITHER = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;
const PLAIN = { ".": /^[+-]?\d*\.\d+(e[+-]?\d+)?$/i, ",": /^[+-]?\d+,\d+(e[+-]?\d+)?$/i };
const GROUPED = {
  ".": /^[+-]?[1-9]\d{0,2}([,'’ \xa0\u202f]\d{3})+(\.\d+)?$/,
  ",": /^[+-]?[1-9]\d{0,2}([.'’ \xa0\u202f]\d{3})+(,\d+)?$/,
};

function withHyphen(text: string): string {
  return text[0] === "\u2212" ? `-${text.slice(1)}` : text;
}

/** The number with a decimal point and no groups. Text with the wrong marks for its style comes back empty. */
export function withPoint(written: string, { mark, grouped }: NumberStyle): string {
  const text = withHyphen(written);
  const bare = grouped && GROUPED[mark].test(text) ? text.replace(mark === "." ? /[^\d.+-]/g : /[^\d,+-]/g, "") : text;
  if (mark === ".") return bare;
  return bare.includes(".") ? "" : bare.replace(",", ".");
}

export function findStyles(
  file: string,
  delimiter: string,
  layout: Layout,
  types: ReadonlyMap<string, Given>,
  sample: readonly (readonly string[])[],
): { styles: NumberStyle[]; warnings: string[] } {
  const coordinates = layout.kind === "pair" && !layout.inOneCell ? [layout.x, layout.y] : [];
  const columns = layout.names.map((name, cell) => {
    const values =
      types.get(name)?.type === "string" && !coordinates.includes(cell)
        ? []
        : sample.map((row) => withHyphen(row[cell]));
    // Degrees never reach a thousand.
    const isDegrees = coordinates.includes(cell) && layout.crs?.geographic === true;
    const telling = values.filter((text) => isDegrees || !EITHER.test(text));
    const groups = (mark: "." | ","): boolean =>
      telling.some((text) => text.includes(mark) && GROUPED[mark].test(text));
    const shows = (mark: "." | ","): boolean => telling.some((text) => PLAIN[mark].test(text)) || groups(mark);
    const doubtful = isDegrees ? [] : values.filter((text) => EITHER.test(text));
    return { point: shows("."), comma: shows(","), groups, doubtful };
  });
  const hasPoints = columns.some(({ point }) => point);
  // Elsewhere than between semicolons, `1,2` may well be a list, so the coordinates or the whole file must agree.
  const isCommaFile =
    coordinates.some((cell) => columns[cell].comma && !columns[cell].point) ||
    (delimiter !== "," && !hasPoints && columns.some(({ comma }) => comma));
  const isUnsettled = !hasPoints && !isCommaFile && delimiter !== ",";

  const warnings: string[] = [];
  const styles = columns.map(({ point, comma, groups, doubtful }, cell): NumberStyle => {
    const name = layout.names[cell];
    const type = types.get(name)?.type;
    const isNumeric = type === "int64" || type === "double";
    const ownComma = comma && (delimiter === ";" || isNumeric || groups(","));
    const saidComma = type === "double" && isUnsettled && doubtful.some((text) => text.includes(","));
    const mark = !point && (isCommaFile || ownComma || saidComma) ? "," : ".";
    const grouped = isNumeric || groups(mark);
    const foreign = doubtful.find((text) => !text.includes(mark));
    const where = (text: string): string => `${file}: ${quoted(text)} in ${quoted(name)}`;
    if (foreign && !grouped) {
      const whole = foreign.replace(/[.,]/, "");
      const decimal = foreign.replace(",", ".");
      const advice = isUnsettled
        ? `${quoted(`${name}=integer`)} for ${whole}, or ${quoted(`${name}=double`)} for ${decimal}`
        : `${quoted(`${name}=double`)} for ${whole}`;
      warnings.push(`${where(foreign)} may be ${whole} or ${decimal}, so the column is text. Give --types ${advice}.`);
    } else if (doubtful.length > 0 && isUnsettled && delimiter === ";" && !type) {
      warnings.push(
        `${where(doubtful[0])} was read as a decimal. If the point marks thousands, give --types ${quoted(`${name}=integer`)}.`,
      );
    }
    // In a whole number, either mark can only stand between thousands.
    const isDotted = type === "int64" && isUnsettled && doubtful.some((text) => text.includes("."));
    return { mark: isDotted ? "," : mark, grouped };
  });
  return { styles, warnings };
}
