/** GeoJSON as the SDK takes it. The types of `@types/geojson` fit these. */

// biome-ignore lint/suspicious/noExplicitAny: as in `Row`.
type AnyProperties = Record<string, any> | null;

type Coordinates = readonly number[];

interface GeoJsonObject<Type> {
  readonly type: Type;
  readonly bbox?: readonly number[];
}

export type GeoJsonGeometry =
  | (GeoJsonObject<"Point"> & { readonly coordinates: Coordinates })
  | (GeoJsonObject<"MultiPoint" | "LineString"> & { readonly coordinates: readonly Coordinates[] })
  | (GeoJsonObject<"MultiLineString" | "Polygon"> & { readonly coordinates: readonly (readonly Coordinates[])[] })
  | (GeoJsonObject<"MultiPolygon"> & { readonly coordinates: readonly (readonly (readonly Coordinates[])[])[] })
  | (GeoJsonObject<"GeometryCollection"> & { readonly geometries: readonly GeoJsonGeometry[] });

export interface Feature<Properties = AnyProperties> extends GeoJsonObject<"Feature"> {
  readonly id?: string | number;
  readonly geometry: GeoJsonGeometry | null;
  readonly properties?: Properties;
}

export interface FeatureCollection<Properties = AnyProperties> extends GeoJsonObject<"FeatureCollection"> {
  readonly features: readonly Feature<Properties>[];
}

export type GeoJson<Properties = AnyProperties> = GeoJsonGeometry | Feature<Properties> | FeatureCollection<Properties>;
