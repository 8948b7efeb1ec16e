/**
 * Finds the boxes that hold each of a stream of points, for `core/index/box-grid.ts`. It starts as one grid whose cells
 * list the boxes that meet them. A list that has wasted more tests than a division costs becomes a grid of shorter lists,
 * so the grids are fine only where points fall near the sides of boxes.
 */
export { foundBoxes, foundPoints, reserve, start } from "./divide";
export { findLists, nextPoint, POINTS, pair, STRIP_POINTS } from "./probe";
