/** The workbench's map and its layers. A result's layer gives way to the next result, unless it is kept. */
import type { ResultView } from "../../../services/core/map/data.js";
import { button, el } from "../../dom.js";
import { layerCard } from "../map/layer-card.js";
import { MapView } from "../map/map-view.js";
import { type LayerAddress, TileLayer } from "../map/tile-layer.js";
import { hold } from "./results.js";

export class Layers {
  readonly cards = el("div.layers");
  private readonly surface = el("div");
  readonly element = el("div.atlas", this.surface);
  private opened: Promise<MapView | null> | undefined;
  private latest: { layer: TileLayer; remove(): void } | undefined;

  /** Once the element is in the page. */
  open(): Promise<MapView | null> {
    this.opened ??= MapView.open(this.surface);
    return this.opened;
  }

  addDataset(name: string): Promise<void> {
    return this.add({ kind: "datasets", name }, name, () => {}, true);
  }

  addResult(result: ResultView, title: string, isKept: boolean): Promise<void> {
    return this.add({ kind: "results", name: result.id }, title, hold(result), isKept);
  }

  dropLatest(): void {
    this.latest?.remove();
  }

  private async add(address: LayerAddress, title: string, letGo: () => void, isKept: boolean): Promise<void> {
    const view = await this.open();
    if (!view) return letGo();
    const others = view.layers.filter((own) => isKept || own !== this.latest?.layer);
    const layer = await TileLayer.open(address, others).catch((error: unknown) => {
      letGo();
      throw error;
    });
    const before = isKept ? undefined : this.latest?.layer.style.coloring;
    if (!isKept) this.dropLatest();
    const remove = (): void => {
      if (this.latest?.layer === layer) this.latest = undefined;
      view.remove(layer);
      card.remove();
      letGo();
    };
    const keep = button("Keep", () => {
      this.latest = undefined;
      keep.remove();
    });
    keep.title = "Keep this layer when the next query runs";
    const close = Object.assign(button("×", remove), { ariaLabel: "Remove the layer" });
    const card = layerCard(view, layer, title, ...(isKept ? [close] : [keep, close]));
    if (!isKept) this.latest = { layer, remove };
    if (layer.view.bounds) view.fit(layer.view.bounds);
    this.cards.insertBefore(card, this.cards.children[view.add(layer)] ?? null);
    if (
      before?.by === "column" &&
      layer.view.columns.some(({ name, kind }) => name === before.column && kind !== "geometry")
    )
      await layer.colorBy(before.column);
  }
}
