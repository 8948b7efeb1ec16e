/** A dataset or a result on the map, drawn from the driver's vector tiles. */

import type * as gl from "maplibre-gl";
import type { Classes } from "../../../services/core/map/classes.js";
import type { LayerView } from "../../../services/core/map/data.js";
import { DEEPEST_ZOOM } from "../../../services/core/tiles/grid.js";
import { CATEGORIES, classColors, MISSING, OTHER, ramp } from "../../map/colors.js";
import { get } from "../api.js";

/** As the console's requests name a layer. */
export type LayerAddress = { kind: "datasets" | "results"; name: string; plane?: "" };

export type Coloring =
  | { readonly by: "layer" }
  | { readonly by: "density"; readonly most: number }
  | { readonly by: "column"; readonly column: string; readonly classes: Classes & { readonly isSampled: boolean } };

export interface Style {
  readonly coloring: Coloring;
  /** A point's radius, in pixels. */
  readonly size: number;
  readonly opacity: number;
  readonly isShown: boolean;
}

/** More points than this are coloured by their density at first. */
const DENSE_ROWS = 20_000;
/** Those that are least like the ramp come first. */
const COLORS = [0, 2, 4, 7, 3, 1, 5, 6].map((i) => CATEGORIES[i]);
const PARTS = ["fill", "outline", "line", "circle"] as const;

let layers = 0;

export class TileLayer {
  readonly id = `layer-${++layers}`;
  style: Style;
  /** Called when the legend has changed. */
  onStyle = (): void => {};
  private map: gl.Map | undefined;
  private url = "";

  private constructor(
    readonly address: LayerAddress,
    readonly view: LayerView,
    readonly color: string,
  ) {
    const { rows, isPoints } = view;
    const coloring: Coloring = isPoints && rows > DENSE_ROWS ? { by: "density", most: 10 } : { by: "layer" };
    this.style = {
      coloring,
      size: rows > DENSE_ROWS ? 2 : rows > 1000 ? 2.5 : 4.5,
      opacity: isPoints ? 0.9 : 0.7,
      isShown: true,
    };
  }

  /** It gets a colour that none of the `others` shows. */
  static async open(address: LayerAddress, others: readonly TileLayer[], signal?: AbortSignal): Promise<TileLayer> {
    const view = await get<LayerView>("layer", address, signal);
    const color =
      COLORS.find((own) => others.every(({ color, style }) => color !== own || style.coloring.by !== "layer")) ?? OTHER;
    return new TileLayer(address, view, color);
  }

  /** Where its tiles are, with no ending. */
  get base(): string {
    return new URL(`tiles/${this.address.kind}/${this.address.name}`, document.baseURI).href;
  }

  addTo(map: gl.Map, above?: TileLayer): void {
    this.map = map;
    map.on("sourcedata", this.rescale);
    this.load(map, above && `${above.id}-fill`);
    this.restyle({});
  }

  remove(): void {
    if (this.map) this.clear(this.map.off("sourcedata", this.rescale));
    this.map = undefined;
  }

  async colorBy(column: string): Promise<void> {
    const classes = await get<Classes & { isSampled: boolean }>("classes", { ...this.address, column });
    this.restyle({ coloring: { by: "column", column, classes } });
  }

  restyle(change: Partial<Style>): void {
    this.style = { ...this.style, ...change };
    const { map, id, view } = this;
    const { size, opacity, isShown, coloring } = this.style;
    if (!map) return;
    // A source that is only given other tiles while its style changes keeps the old ones, so it is made anew.
    if (this.url !== this.tilesUrl()) {
      const order = map.getLayersOrder();
      this.clear(map);
      this.load(map, order[order.indexOf(`${id}-circle`) + 1]);
    }
    const color = this.colorExpression();
    for (const part of PARTS) map.setLayoutProperty(`${id}-${part}`, "visibility", isShown ? "visible" : "none");
    map.setPaintProperty(`${id}-fill`, "fill-color", color).setPaintProperty(`${id}-fill`, "fill-opacity", opacity);
    for (const [part, width] of [
      ["outline", size / 5],
      ["line", size * 0.6],
    ] as const) {
      map.setPaintProperty(`${id}-${part}`, "line-color", color).setPaintProperty(`${id}-${part}`, "line-width", width);
      map.setPaintProperty(`${id}-${part}`, "line-opacity", Math.min(1, opacity * 1.5));
    }
    // The points of a large layer grow as they come apart.
    const grown = view.rows > 1000 ? size * 2.2 : size;
    map
      .setPaintProperty(`${id}-circle`, "circle-radius", ["interpolate", ["linear"], ["zoom"], 5, size, 16, grown])
      .setPaintProperty(`${id}-circle`, "circle-color", color)
      .setPaintProperty(`${id}-circle`, "circle-opacity", opacity)
      .setPaintProperty(`${id}-circle`, "circle-stroke-color", "#fff")
      .setPaintProperty(`${id}-circle`, "circle-stroke-opacity", opacity)
      .setPaintProperty(`${id}-circle`, "circle-stroke-width", size >= 4 && coloring.by !== "density" ? 0.8 : 0);
    this.onStyle();
  }

  private load(map: gl.Map, above?: string): void {
    const { id } = this;
    this.url = this.tilesUrl();
    map.addSource(id, { type: "vector", tiles: [this.url], maxzoom: DEEPEST_ZOOM });
    const common = { source: id, "source-layer": this.sourceLayer };
    const of = (type: string): { filter: gl.FilterSpecification } => ({ filter: ["==", ["geometry-type"], type] });
    map.addLayer({ ...common, ...of("Polygon"), id: `${id}-fill`, type: "fill" }, above);
    map.addLayer({ ...common, ...of("Polygon"), id: `${id}-outline`, type: "line" }, above);
    map.addLayer({ ...common, ...of("LineString"), id: `${id}-line`, type: "line" }, above);
    map.addLayer({ ...common, ...of("Point"), id: `${id}-circle`, type: "circle" }, above);
  }

  private clear(map: gl.Map): void {
    for (const part of PARTS) map.removeLayer(`${this.id}-${part}`);
    map.removeSource(this.id);
  }

  private get sourceLayer(): string {
    return this.address.kind === "results" ? "result" : this.address.name;
  }

  private tilesUrl(): string {
    const { coloring } = this.style;
    const query = new URLSearchParams({ columns: coloring.by === "column" ? coloring.column : "" });
    if (this.address.plane !== undefined) query.set("plane", "");
    return `${this.base}/{z}/{x}/{y}.mvt?${query}`;
  }

  private colorExpression(): string | gl.ExpressionSpecification {
    const { coloring } = this.style;
    if (coloring.by === "layer") return this.color;
    if (coloring.by === "density") {
      const count = ["ln", ["coalesce", ["get", this.view.countName], 1]];
      const stops = [0, 0.25, 0.5, 0.75, 1].flatMap((share) => [share * Math.log(coloring.most), ramp(share)]);
      return ["interpolate", ["linear"], count, ...stops] as gl.ExpressionSpecification;
    }
    const { column, classes } = coloring;
    const colors = classColors(classes);
    if (colors.length === 0) return MISSING;
    const value = ["get", column];
    const chosen = classes.starts
      ? ["step", value, colors[0], ...classes.starts.flatMap((start, i) => [start, colors[i]])]
      : ["match", ["to-string", value], ...classes.labels.flatMap((label, i) => [label, colors[i]]), OTHER];
    return ["case", ["has", column], chosen as gl.ExpressionSpecification, MISSING];
  }

  /** The density's scale ends at the power of ten above the fullest cell in view. */
  private readonly rescale = ({ sourceId, isSourceLoaded }: gl.MapSourceDataEvent): void => {
    if (sourceId !== this.id || !isSourceLoaded) return;
    this.map?.off("idle", this.measure).once("idle", this.measure);
  };

  private readonly measure = (): void => {
    const { map, sourceLayer, style, view } = this;
    if (!map || style.coloring.by !== "density") return;

    const merged = map.querySourceFeatures(this.id, {
      sourceLayer,
      filter: [">", ["coalesce", ["get", view.countName], 1], 10],
    });
    const fullest = merged.reduce((most, { properties }) => Math.max(most, properties[view.countName]), 10);
    const most = 10 ** Math.ceil(Math.log10(fullest));
    if (most !== style.coloring.most) this.restyle({ coloring: { by: "density", most } });
  };
}
