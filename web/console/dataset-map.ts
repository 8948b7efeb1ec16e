/** A stored dataset on a map, with its partitions on request. Any that is not lon/lat is drawn on a bare plane. */
import type * as gl from "maplibre-gl";
import type { DatasetView } from "../../services/core/map/data.js";
import { placeAt, unitX, unitY } from "../../services/core/tiles/grid.js";
import { button, el, fill } from "../dom.js";
import { ramp, rampLegend } from "../map/colors.js";
import { layerCard } from "./map/layer-card.js";
import { MapView } from "./map/map-view.js";
import { TileLayer } from "./map/tile-layer.js";

export class DatasetMap {
  private constructor(
    readonly view: MapView,
    readonly dataset: DatasetView,
    private readonly cards: HTMLElement,
  ) {}

  static async open(
    element: HTMLElement,
    cards: HTMLElement,
    dataset: DatasetView,
    signal: AbortSignal,
  ): Promise<DatasetMap | null> {
    const surface = el("div");
    fill(element, surface);
    const address = {
      kind: "datasets",
      name: dataset.name,
      ...(!dataset.geographic && { plane: "" as const }),
    } as const;
    const layer = await TileLayer.open(address, [], signal);
    const view = await MapView.open(surface);
    if (signal.aborted) view?.map.remove();
    if (!view || signal.aborted) return null;
    signal.addEventListener("abort", () => view.map.remove());
    if (layer.view.bounds) view.fit(layer.view.bounds);
    view.add(layer);
    cards.append(layerCard(view, layer, dataset.name));
    return new DatasetMap(view, dataset, cards);
  }

  /** From the dataset's coordinates to the map's. */
  toMap([x, y]: readonly number[]): number[] {
    return this.dataset.geographic ? [x, y] : placeAt(unitX(x, true), unitY(y, true), false);
  }

  fromMap({ lng, lat }: gl.LngLat): number[] {
    return this.dataset.geographic ? [lng, lat] : placeAt(unitX(lng, false), unitY(lat, false), true);
  }

  outline([minX, minY, maxX, maxY]: readonly number[], properties: GeoJSON.GeoJsonProperties = null): GeoJSON.Feature {
    const corners = [
      [minX, minY],
      [maxX, minY],
      [maxX, maxY],
      [minX, maxY],
      [minX, minY],
    ];
    return {
      type: "Feature",
      properties,
      geometry: { type: "LineString", coordinates: corners.map((corner) => this.toMap(corner)) },
    };
  }

  /** Adds lines over the data, and returns the function that sets them. */
  addLines(id: string, paint: gl.LineLayerSpecification["paint"]): (features: GeoJSON.Feature[]) => void {
    const { map } = this.view;
    map.addSource(id, { type: "geojson", data: { type: "FeatureCollection", features: [] }, maxzoom: 22 });
    map.addLayer({ id, type: "line", source: id, paint });
    return (features) => void map.getSource<gl.GeoJSONSource>(id)?.setData({ type: "FeatureCollection", features });
  }

  /** Marks geometries over the data, and returns the function that sets them. They are in the dataset's coordinates. */
  addMarks(id: string, color: string): (geometries: GeoJSON.Geometry[]) => void {
    const show = this.addLines(id, { "line-color": color, "line-width": 2 });
    this.view.map.addLayer({
      id: `${id} points`,
      type: "circle",
      source: id,
      filter: ["==", ["geometry-type"], "Point"],
      paint: { "circle-color": color, "circle-radius": 4, "circle-stroke-color": "#fff", "circle-stroke-width": 1 },
    });
    const moved = (_: string, value: unknown): unknown =>
      Array.isArray(value) && typeof value[0] === "number" ? this.toMap(value) : value;
    return (geometries) =>
      show(
        geometries.map((own) => ({
          type: "Feature",
          properties: null,
          geometry: JSON.parse(JSON.stringify(own, moved)),
        })),
      );
  }

  partitionsButton(): HTMLElement {
    const placed = this.dataset.partitions.filter(({ extent }) => extent.length > 0);
    const most = placed.reduce((best, { rows }) => Math.max(best, rows), 1);
    const show = this.addLines("partitions", { "line-color": ["get", "color"], "line-width": 1.2 });
    const legend = el("div.layer", rampLegend("Rows in a partition", 0, most));
    const toggle = button("Partitions", () => {
      const isShown = toggle.ariaPressed !== "true";
      toggle.ariaPressed = String(isShown);
      show(isShown ? placed.map(({ extent, rows }) => this.outline(extent, { color: ramp(rows / most) })) : []);
      if (isShown) this.cards.append(legend);
      else legend.remove();
    });
    return Object.assign(toggle, { ariaPressed: "false" });
  }
}
