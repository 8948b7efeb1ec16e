/** Each way in which a result may differ from PostGIS 3.3's. `says` is text of docs/postgis.md, which gives the reason. */

import { intersects } from "../../services/core/geometry/intersects.js";
import { areaAt, lengthAt } from "../../services/core/geometry/measures.js";
import { hasVertices, mapVertices, membersOf, wkbOf } from "../../services/core/geometry/parts.js";
import { shapeOf } from "../../services/core/geometry/shape.js";
import { parseWkt } from "../../services/core/geometry/wkt.js";
import { viewOf } from "../../services/core/view.js";
import { areAlike, type Difference, hasFailed } from "./compare.js";
import { GEOMETRIES } from "./geometries.js";

const OVERLAYS = "Intersection Union UnaryUnion Difference SymDifference Split Subdivide ReducePrecision";

const given =
  (pattern: RegExp) =>
  ({ names }: Difference) =>
    names.some((name) => pattern.test(name));
const ofShapes =
  (test) =>
  ({ ours, theirs }: Difference) =>
    Boolean(ours?.parts && theirs?.parts) && test(ours.parts, theirs.parts);
const flat = (parts) => ({ ...mapVertices(parts, ([x, y]) => [x, y, 0, 0]), hasZ: false, hasM: false });
const bare = (parts) => ({ paths: [], members: membersOf(flat(parts)).filter(hasVertices).map(flat) });

const areaOf = (parts) => areaAt(viewOf(wkbOf(parts)), 0);
const lengthOf = (parts) => lengthAt(viewOf(wkbOf(parts)), 0);
const haveOneSize = ofShapes((a, b) => Math.abs(areaOf(a) - areaOf(b)) + Math.abs(lengthOf(a) - lengthOf(b)) < 1e-9);
const touch = ({ names }: Difference) => intersects(...names.map((name) => shapeOf(parseWkt(GEOMETRIES[name]).wkb)));

interface Reason {
  says: string;
  /** Without `ST_`. */
  functions: string;
  applies(difference: Difference, call: string): boolean;
}

export const REASONS: Reason[] = [
  {
    says: "The order of members, and where a ring starts",
    functions: `${OVERLAYS} ConcaveHull DelaunayTriangles MinimumClearanceLine OrientedEnvelope RemoveRepeatedPoints`,
    applies: ({ isOrder }) => isOrder,
  },
  {
    says: "An empty result, or an empty member",
    functions: `${OVERLAYS} Boundary BuildArea Centroid MakeValid Normalize Snap`,
    applies: ofShapes(
      (a, b) =>
        [a, b].some((one) => !hasVertices(one) || !membersOf(one).every(hasVertices)) && areAlike(bare(a), bare(b)),
    ),
  },
  { says: "An empty result, or an empty member", functions: "StartPoint Segmentize", applies: given(/partly empty/) },
  {
    says: "The heights of new vertices",
    functions: `${OVERLAYS} ClipByBox2D Polygonize Snap`,
    applies: (one) =>
      given(/ zm?$| m$/)(one) &&
      (ofShapes((a, b) => areAlike(bare(a), bare(b)))(one) || /mixed dimension/.test(one.theirs)),
  },
  {
    says: "The heights of new vertices",
    functions: "MakeLine",
    applies: ({ theirs }) => /mixed dimension/.test(theirs),
  },
  {
    says: "An overlay of an invalid polygon",
    functions: `${OVERLAYS} ConcaveHull`,
    applies: given(/bowtie|flat polygon|overlapping parts/),
  },
  {
    says: "A predicate of an invalid polygon",
    functions: "Contains Within Covers CoveredBy Overlaps Relate",
    applies: given(/bowtie/),
  },
  {
    says: "An empty point as an argument",
    functions: "AddPoint SetPoint Scale LineLocatePoint InterpolatePoint",
    applies: given(/^empty (point|line)/),
  },
  {
    says: "`ST_AsGeoJSON`",
    functions: "AsGeoJSON",
    applies: (one, call) => given(/nested/)(one) || (given(/^empty/)(one) && /, 1\)|=> 3/.test(call)),
  },
  {
    says: "`ST_ChaikinSmoothing`",
    functions: "ChaikinSmoothing",
    applies: (one, call) => given(/ m$/)(one) || (call.includes("6") && hasFailed(one.ours)),
  },
  {
    says: "`ST_ClosestPoint`",
    functions: "ClosestPoint ShortestLine",
    applies: touch,
  },
  {
    says: "`ST_DistanceSpheroid`",
    functions: "DistanceSpheroid DistanceSphere",
    applies: ({ ours, theirs }) => ours === 0 || (ours === null && theirs === -1),
  },
  {
    says: "`ST_DistanceSpheroid`",
    functions: "DistanceSpheroid DistanceSphere",
    applies: ({ ours, theirs }) => ours === null && hasFailed(theirs),
  },
  { says: "`ST_DFullyWithin`", functions: "DFullyWithin", applies: (one) => one.ours === "true" && touch(one) },
  {
    says: "A collection in an overlay",
    functions: "Union Difference SymDifference",
    applies: (one) => given(/collection/)(one) && haveOneSize(one),
  },
  { says: "A collection inside another", functions: "LineMerge Node", applies: given(/nested/) },
  { says: "An empty result, or an empty member", functions: "DumpRings", applies: given(/empty collection/) },
  {
    says: "`ST_IsValidReason`",
    functions: "IsValidReason",
    applies: ({ ours, theirs }) => ours.split("[")[0] === theirs.split("[")[0],
  },
  { says: "`ST_LineInterpolatePoints`", functions: "LineInterpolatePoints", applies: given(/no length/) },
  { says: "`ST_MaxDistance`", functions: "MaxDistance LongestLine", applies: ({ theirs }) => theirs === null },
  { says: "`ST_OffsetCurve`", functions: "OffsetCurve", applies: given(/crossing line/) },
  {
    says: "`ST_OrientedEnvelope`",
    functions: "OrientedEnvelope",
    applies: ofShapes((a, b) => areaOf(a) <= areaOf(b) + 1e-9),
  },
  { says: "`ST_PointFromText`", functions: "PointFromText LineFromText MLineFromText", applies: given(/ m$/) },
  {
    says: "`ST_ReducePrecision`",
    functions: "ReducePrecision",
    applies: ofShapes((a, b) => areAlike(bare(a), bare(b))),
  },
  {
    says: "`ST_RemoveRepeatedPoints`",
    functions: "RemoveRepeatedPoints",
    applies: ofShapes((a, b) => a.type === 4 && a.members.length === b.members.length),
  },
  {
    says: "`ST_SimplifyPreserveTopology`",
    functions: "SimplifyPreserveTopology",
    applies: (one, call) => !call.includes("0.5") && ofShapes((a, b) => a.type === b.type)(one),
  },
  {
    says: "`ST_Subdivide`",
    functions: "Subdivide",
    applies: haveOneSize,
  },
  { says: "`ST_TileEnvelope`", functions: "TileEnvelope", applies: given(/null/) },
];

export function reasonFor(call: string, difference: Difference): Reason | undefined {
  return REASONS.find(
    ({ functions, applies }) =>
      functions.split(" ").some((name) => call.includes(`ST_${name}(`)) && applies(difference, call),
  );
}
