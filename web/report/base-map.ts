/**
 * Lon/lat data goes on a Web Mercator map with the world's outline. Any other goes on a bare plane. A file that is passed
 * around must open anywhere, so this is Leaflet, which needs neither WebGL nor a worker.
 */
import "leaflet/dist/leaflet.css";
import "../base.css";
import "./report.css";
import * as L from "leaflet";
import type { MapFeatures } from "../../services/core/map/data.js";
import { el, facts } from "../dom.js";
import { LAND, landPolygons } from "../map/land.js";

export function createMap(element: HTMLElement, geographic: boolean, extent: readonly number[]): L.Map {
  const [minX = -150, minY = -50, maxX = 170, maxY = 70] = extent;
  const size = Math.max(maxX - minX, maxY - minY) || 1;
  // On the plane, zoom 0 shows the data in about one tile, whatever its units.
  const scale = 2 ** -Math.ceil(Math.log2(size / 256));
  const plane = { ...L.CRS.Simple, transformation: new L.Transformation(scale, 0, -scale, 0) };
  element.classList.add("map");
  element.classList.toggle("plane", !geographic);
  const renderer = L.canvas({ tolerance: 4 });
  const map = L.map(element, {
    crs: geographic ? L.CRS.EPSG3857 : plane,
    renderer,
    minZoom: geographic ? 1 : 0,
    maxZoom: 20,
    zoomControl: false,
    attributionControl: false,
  });
  if (geographic) L.control.attribution({ prefix: false }).addAttribution("Natural Earth").addTo(map);
  L.control.zoom({ position: "bottomright" }).addTo(map);
  map.fitBounds(
    boundsOf([minX, geographic ? Math.max(minY, -75) : minY, maxX, geographic ? Math.min(maxY, 80) : maxY]),
    { maxZoom: 15, animate: false },
  );
  if (!geographic) return map;
  map.createPane("land").style.zIndex = "100";
  const style = {
    renderer: L.canvas({ pane: "land" }),
    interactive: false,
    color: LAND.border,
    weight: 0.7,
    fillColor: LAND.fill,
    fillOpacity: 1,
  };
  for (const polygon of landPolygons()) L.polygon(L.GeoJSON.coordsToLatLngs(polygon, 1), style).addTo(map);
  return map;
}

export function boundsOf([minX, minY, maxX, maxY]: readonly number[]): L.LatLngBounds {
  return L.latLngBounds([minY, minX], [maxY, maxX]);
}

/** Draws features. A click on one shows its fields. */
export function featureLayer(
  { names, features }: MapFeatures,
  styleOf: (feature: number) => L.PathOptions & { radius: number },
): L.FeatureGroup {
  const layers = features.map(({ geometry, values }, i) => {
    const style = styleOf(i);
    const isLine = /LineString/.test((geometry as GeoJSON.Geometry).type);
    const options = {
      style: isLine ? { ...style, color: style.fillColor, weight: 2 } : style,
      pointToLayer: (_: unknown, at: L.LatLng) => L.circleMarker(at, style),
    };
    const fields = (): HTMLElement =>
      facts(names.map((name, field) => [name, values[field] ?? el("span.soft", "null")]));
    return L.geoJSON(geometry as GeoJSON.Geometry, options).bindPopup(fields, {
      maxHeight: 260,
      minWidth: 180,
      maxWidth: 280,
      autoPanPadding: [12, 56],
    });
  });
  return L.featureGroup(layers);
}

/** A box in a corner of the map. */
export function addCard(map: L.Map, position: L.ControlPosition): HTMLElement {
  const element = el("div.card");
  L.DomEvent.disableClickPropagation(element);
  map.addControl(Object.assign(new L.Control({ position }), { onAdd: () => element }));
  return element;
}
