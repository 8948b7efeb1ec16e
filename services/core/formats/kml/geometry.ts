/** KML's geometries. A shape has Z if any of its positions has an altitude. */
import { collectionOf, lineOf, type Parts, pointOf, polygonOf, type Vertex, wkbOf } from "../../geometry/parts.js";
import { checkNesting, checkVertices, GEOMETRY_COLLECTION, GeometryError, POLYGON } from "../../geometry/wkb.js";
import { ANY_DECIMAL } from "../text/column-types.js";
import { quoted } from "../text/window.js";
import { childOf, childrenOf, type Element } from "../xml/elements.js";

const [SPACE, COMMA] = [0x20, 0x2c];

const SHAPES = ["Point", "LineString", "LinearRing", "Polygon", "MultiGeometry", "Track", "MultiTrack", "Model"];
const SOLID = { hasZ: true, hasM: false };

export function shapesIn(element: Element): Element[] {
  return element.children.filter(({ name }) => SHAPES.includes(name));
}

export function placemarkWkb(placemark: Element): Uint8Array | null {
  const reader = new ShapeReader();
  const shapes = shapesIn(placemark).map((shape) => reader.shape(shape, 0));
  return shapes.length === 0
    ? null
    : wkbOf({ ...(shapes.length === 1 ? shapes[0] : together(shapes)), hasZ: reader.hasZ });
}

function together(members: readonly Parts[]): Parts {
  const type = members[0]?.type;
  const isAlike = type <= POLYGON && members.every((member) => member.type === type);
  return collectionOf(SOLID, isAlike ? type + 3 : GEOMETRY_COLLECTION, members);
}

class ShapeReader {
  hasZ = false;
  private vertices = 0;

  shape(element: Element, depth: number): Parts {
    switch (element.name) {
      case "Point": {
        const path = this.path(element);
        if (path.length > 1) throw new GeometryError(`a Point has ${path.length} positions`);
        return pointOf(SOLID, path[0]);
      }
      case "Model": {
        const location = childOf(element, "Location");
        const texts = ["longitude", "latitude", "altitude"].flatMap(
          (name) => childOf(location, name)?.text.trim() ?? [],
        );
        return pointOf(SOLID, location && this.vertex(texts));
      }
      case "Track":
        return lineOf(
          SOLID,
          childrenOf(element, "coord").flatMap(({ text }) =>
            text.trim() ? [this.vertex(text.trim().split(/[\s,]+/))] : [],
          ),
        );
      case "Polygon": {
        const [shells, holes] = ["outerBoundaryIs", "innerBoundaryIs"].map((side) =>
          childrenOf(element, side).flatMap((boundary) => childrenOf(boundary, "LinearRing")),
        );
        if (shells.length !== 1 && shells.length + holes.length > 0)
          throw new GeometryError(`a Polygon has ${shells.length} outer rings`);
        return polygonOf(
          SOLID,
          [...shells, ...holes].map((ring) => this.path(ring)).filter((path) => path.length > 0),
        );
      }
      case "MultiGeometry":
      case "MultiTrack":
        checkNesting(depth);
        return together(shapesIn(element).map((member) => this.shape(member, depth + 1)));
      default:
        return lineOf(SOLID, this.path(element));
    }
  }

  /** Writers put spaces after the commas, although a space is what parts two positions. */
  private path(element: Element): Vertex[] {
    const written = childOf(element, "coordinates")?.text ?? "";
    checkVertices(this.vertices + positionsIn(written));
    const text = written.replace(/\s+/g, " ").replace(/ ?, ?/g, ",");
    return Array.from(text.matchAll(/\S+/g), ([position]) => this.vertex(position.split(",", 4)));
  }

  private vertex(texts: readonly string[]): Vertex {
    checkVertices(++this.vertices);
    const [x, y, z = 0] = texts.map((text) =>
      text.length < 400 && ANY_DECIMAL.test(text) ? Number(text) : Number.NaN,
    );
    if (texts.length > 3 || !Number.isFinite(x + y + z)) {
      throw new GeometryError(`${quoted(texts.join())} is not a position such as -73.98,40.75`);
    }
    this.hasZ ||= texts.length === 3;
    return [x, y, z, 0];
  }
}

/** Counted without making a text of each. */
function positionsIn(text: string): number {
  let count = 0;
  for (let at = 0, last = 0, isApart = true; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code > SPACE && isApart && code !== COMMA && last !== COMMA) count++;
    isApart = code <= SPACE;
    if (!isApart) last = code;
  }
  return count;
}
