/** A MapLibre map with the world's outline under any number of tile layers. A click shows the row that is there. */
import "maplibre-gl/dist/maplibre-gl.css";
import * as gl from "maplibre-gl";
import type { Cells, Extent } from "../../../services/core/map/data.js";
import { unitX, unitY } from "../../../services/core/tiles/grid.js";
import { counted } from "../../../services/core/words.js";
import { el, facts } from "../../dom.js";
import { LAND, landPolygons } from "../../map/land.js";
import { authorization, complain, get } from "../api.js";
import type { TileLayer } from "./tile-layer.js";

const CLICK_PIXELS = 4;

gl.setWorkerUrl(new URL("map-worker.mjs", document.baseURI).href);

export class MapView {
  readonly layers: TileLayer[] = [];
  /** While this is set, a click is for something else. */
  isPicking = false;
  private popup: gl.Popup | undefined;

  private constructor(readonly map: gl.Map) {
    map.on("error", ({ error }) => complain("body" in error && error.body instanceof Blob ? error.body : error));
    map.on("click", (event) => void this.identify(event).catch(complain));
    // For those who wait until it is drawn.
    map.on("dataloading", () => map.getContainer().setAttribute("aria-busy", "true"));
    map.on("idle", () => map.getContainer().setAttribute("aria-busy", "false"));
  }

  /** Null, with a word on why in the element, where the browser cannot draw it. */
  static async open(container: HTMLElement): Promise<MapView | null> {
    container.classList.add("map");
    let map: gl.Map;
    try {
      map = new gl.Map({
        container,
        style: { version: 8, sources: {}, layers: [] },
        bounds: [-150, -50, 170, 70],
        maxZoom: 24,
        maxPitch: 0,
        dragRotate: false,
        fadeDuration: 0,
        attributionControl: false,
        transformRequest: (url) => ({ url, headers: authorization() }),
      });
    } catch {
      container.replaceChildren(el("p.soft.card", "The map needs WebGL 2, which this browser does not offer."));
      return null;
    }
    map.touchZoomRotate.disableRotation();
    map.addControl(new gl.NavigationControl({ showCompass: false }), "bottom-right");
    await map.once("style.load");
    const polygons = landPolygons().map(
      (coordinates): GeoJSON.Feature => ({
        type: "Feature",
        properties: null,
        geometry: { type: "Polygon", coordinates },
      }),
    );
    map.addSource("land", { type: "geojson", data: { type: "FeatureCollection", features: polygons }, maxzoom: 8 });
    map.addLayer({
      id: "land",
      type: "fill",
      source: "land",
      paint: { "fill-color": LAND.fill, "fill-outline-color": LAND.border },
    });
    return new MapView(map);
  }

  /** Puts it on top, but shapes under points. Returns how many layers are above it. */
  add(layer: TileLayer): number {
    const below = layer.view.isPoints
      ? this.layers.length
      : this.layers.findLastIndex(({ view }) => !view.isPoints) + 1;
    layer.addTo(this.map, this.layers[below]);
    this.layers.splice(below, 0, layer);
    this.showLand();
    return this.layers.length - 1 - below;
  }

  remove(layer: TileLayer): void {
    this.layers.splice(this.layers.indexOf(layer), 1);
    layer.remove();
    this.popup?.remove();
    this.showLand();
  }

  fit([west, south, east, north]: Extent): void {
    const isTall = north - south > 100;
    const bounds: gl.LngLatBoundsLike = [
      west,
      isTall ? Math.max(south, -70) : south,
      east,
      isTall ? Math.min(north, 78) : north,
    ];
    this.map
      .resize()
      .fitBounds(bounds, { padding: 28, maxZoom: west === east && south === north ? 13 : 22, animate: false });
  }

  private showLand(): void {
    const isShown = this.layers.length === 0 || this.layers.some(({ view }) => view.isOnEarth);
    this.map.setLayoutProperty("land", "visibility", isShown ? "visible" : "none");
    this.map.getContainer().classList.toggle("plane", !isShown);
  }

  /** Tiles hold only the column that colours them, so the others are asked for. */
  private async identify({ point: { x, y }, lngLat }: gl.MapMouseEvent): Promise<void> {
    if (this.isPicking) return;
    const near = this.map.queryRenderedFeatures([
      [x - CLICK_PIXELS, y - CLICK_PIXELS],
      [x + CLICK_PIXELS, y + CLICK_PIXELS],
    ]);
    const layer = this.layers.findLast(({ id }) => near.some(({ source }) => source === id));
    if (!layer) return;
    const { columns, countName } = layer.view;
    const reach = (CLICK_PIXELS + layer.style.size * 2.5) / (512 * 2 ** this.map.getZoom());
    const at = [unitX(lngLat.wrap().lng, false), unitY(lngLat.lat, false), reach].join();
    const cells = await get<Cells | null>("row", { ...layer.address, at });
    if (!cells) return;
    const merged = Number(near.find(({ source }) => source === layer.id)?.properties[countName] ?? 1);
    const content = el(
      "div",
      merged > 1 && el("p.soft", `One of about ${counted(merged, "row")} here`),
      facts(
        columns.flatMap(({ name, kind }, i) =>
          kind === "geometry" ? [] : [[name, cells[i] ?? el("span.soft", "null")] as const],
        ),
      ),
    );
    this.popup?.remove();
    this.popup = new gl.Popup({ maxWidth: "300px" }).setLngLat(lngLat).setDOMContent(content).addTo(this.map);
  }
}
