/** The script of a result that was written as HTML. */
import * as L from "leaflet";
import { classesOf } from "../../services/core/map/classes.js";
import type { Report } from "../../services/core/map/data.js";
import { counted } from "../../services/core/words.js";
import { el, fill, styled } from "../dom.js";
import { ACCENT, classLegend, colorOf, densityShare, ramp, rampLegend } from "../map/colors.js";
import { addCard, boundsOf, createMap, featureLayer } from "./base-map.js";

interface Drawing {
  readonly layer: L.FeatureGroup;
  readonly boxes: readonly L.LatLngBounds[];
  readonly legend: HTMLElement | null;
}

function drawFeatures(report: Report): Drawing {
  const { colorBy, features, names } = report;
  const classes =
    colorBy &&
    classesOf(
      features.map(({ values }) => values[colorBy.field]),
      colorBy.numeric,
    );
  const many = features.length > 2000;
  const layer = featureLayer(report, (i) => {
    const fillColor = colorBy && classes ? colorOf(classes, features[i].values[colorBy.field]) : ACCENT;
    return {
      fillColor,
      fillOpacity: classes ? 0.9 : 0.6,
      color: "#fff",
      weight: many ? 0.3 : 0.8,
      radius: many ? 3 : 5,
    };
  });
  const legend = colorBy && classes && el("div", el("strong", names[colorBy.field]), classLegend(classes));
  return { layer, legend, boxes: layer.getLayers().map((one) => (one as L.GeoJSON).getBounds()) };
}

function drawDensity({ size, cells }: NonNullable<Report["density"]>): Drawing {
  const list = Array.from({ length: cells.length / 3 }, (_, i) => cells.slice(i * 3, i * 3 + 3));
  const most = list.reduce((best, [, , count]) => Math.max(best, count), 1);
  const squares = list
    .sort((a, b) => a[2] - b[2])
    .map(([x, y, count]) => {
      const color = ramp(densityShare(count, most));
      return L.rectangle(boundsOf([x, y, x + 1, y + 1].map((edge) => edge * size)), {
        color,
        weight: 0.8,
        fillOpacity: 1,
      }).bindPopup(() => el("span", counted(count, "row")));
    });
  return {
    layer: L.featureGroup(squares),
    boxes: squares.map((square) => square.getBounds()),
    legend: rampLegend("Rows in a cell", 1, most),
  };
}

/** All of the data, unless a few far-off features would leave the rest a speck. */
function startingView(boxes: readonly L.LatLngBounds[]): number[] {
  if (boxes.length === 0) return [];
  const sides = (["getWest", "getSouth", "getEast", "getNorth"] as const).map((side) =>
    Float64Array.from(boxes, (box) => box[side]()).sort(),
  );
  const without = (strays: number): number[] =>
    sides.map((values, i) => values[i < 2 ? strays : values.length - 1 - strays]);
  const [all, most] = [without(0), without(Math.floor(boxes.length * 0.03))];
  return most[2] - most[0] < (all[2] - all[0]) / 3 ? most : all;
}

const report: Report = JSON.parse(document.getElementById("data")?.textContent ?? "");
const { title, rows, density, features } = report;
const { layer, boxes, legend } = density ? drawDensity(density) : drawFeatures(report);
document.title = title;
const map = createMap(
  document.body.appendChild(styled(el("div"), { height: "100%" })),
  report.geographic,
  startingView(boxes),
);
layer.addTo(map);
const unplaced = density ? 0 : rows - features.length;
fill(
  addCard(map, "topleft"),
  el("h1", title),
  el(
    "p.soft",
    counted(rows, "row"),
    unplaced > 0 && `, ${unplaced} of them with no place`,
    density && `. A result of ${density.reason} is shown as density.`,
  ),
);
fill(addCard(map, "bottomleft"), legend);
