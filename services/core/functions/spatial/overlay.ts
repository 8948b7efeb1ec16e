/** The functions that combine or cut geometries. A `gridsize` of 0 or more rounds the result's vertices to it. */
import { loadGeos } from "../../geometry/geos.js";
import { freeing } from "../../geometry/operations/geos-geometry.js";
import * as overlay from "../../geometry/operations/overlay.js";
import { split } from "../../geometry/operations/split.js";
import { entry, type ScalarEntry } from "../scalar/define.js";
import { nearFirst } from "../typing/systems.js";
import { ofList, onGeos, TWO } from "./define.js";

const ON_GRID = { gridsize: ["double", -1] } as const;
const PAIR = { geom1: "geometry", geom2: "geometry", ...ON_GRID } as const;
const BOXES = "ST_MakeEnvelope(0, 0, 2, 2), ST_MakeEnvelope(1, 1, 3, 3)";

export const OVERLAY: readonly ScalarEntry[] = [
  entry(
    "ST_Intersection",
    "What is in both. Here and below, a grid's size rounds the result.",
    [`ST_Area(ST_Intersection(${BOXES}))`, "1"],
    { ...onGeos(PAIR, "geometry", overlay.intersection), reconcile: nearFirst },
  ),
  entry(
    "ST_Union",
    "What is in either, or in any of a list.",
    [`ST_Area(ST_Union(${BOXES}))`, "7"],
    onGeos(PAIR, "geometry", overlay.union),
    { ...ofList((members) => freeing(() => overlay.unionOfAll(members).wkb)), load: loadGeos },
  ),
  entry(
    "ST_UnaryUnion",
    "The union of its own members.",
    [`ST_Area(ST_UnaryUnion(ST_Collect(${BOXES})))`, "7"],
    onGeos({ geom: "geometry", ...ON_GRID }, "geometry", overlay.unaryUnion),
  ),
  entry("ST_Difference", "What is in the first alone.", [`ST_Area(ST_Difference(${BOXES}))`, "3"], {
    ...onGeos(PAIR, "geometry", overlay.difference),
    reconcile: nearFirst,
  }),
  entry(
    "ST_SymDifference",
    "What is in just one.",
    [`ST_Area(ST_SymDifference(${BOXES}))`, "6"],
    onGeos(PAIR, "geometry", overlay.symmetricDifference),
  ),
  entry(
    "ST_ClipByBox2D",
    "What is in the box of the second. It is quick, and its result may be invalid.",
    [`ST_Area(ST_ClipByBox2D(${BOXES}))`, "1"],
    onGeos({ geom: "geometry", box: "geometry" }, "geometry", overlay.clipToBox),
  ),
  entry(
    "ST_Split",
    "A collection of the pieces of lines cut by points, lines or polygons, or of polygons cut by lines.",
    ["ST_NumGeometries(ST_Split(ST_MakeEnvelope(0, 0, 2, 2), 'LINESTRING(1 -1, 1 3)'))", "2"],
    onGeos(TWO, "geometry", split),
  ),
];
