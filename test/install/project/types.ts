// Compiled against the installed package, and never run. An expected error also proves that a type is not `any`.
import {
  connect,
  type Dataset,
  Encoders,
  GeoshardError,
  type Infer,
  type JoinOptions,
  type Row,
  startLocal,
} from "geoshard";
import { TestCluster, type TestClusterOptions, type TestDriver, type TestProcess } from "geoshard/testing";

declare function use(value: unknown): void;
type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

const geo = await startLocal({ executors: 2 });
use(await connect("host:7400"));
await geo.read("trips.csv").index().save("trips");
const trips = geo.dataset("trips");

await trips.range([-74.1, 40.6, -73.9, 40.9]).count();
await trips
  .join(geo.read("zones.geojson"), { predicate: "within" })
  .groupBy("zone")
  .aggregate({ trips: "count(*)" })
  .orderBy("trips desc")
  .limit(10)
  .collect();
for await (const row of trips.join(geo.dataset("depots"), { nearest: 3, metric: "sphere" })) use(row);

const rate = 1.2;
await trips.filter((row, { rate }) => row.fare * rate > 50, { captures: { rate } }).count();
// @ts-expect-error There is no such predicate.
trips.join(trips, { predicate: "inside" });

const busiest = geo.sql<{ zone: string; trips: number }>("select zone, count(*) as trips from t where fare > $1", {
  tables: { t: trips, zones: "zones.geojson", typed: geo.from([{ a: 1 }]) },
  params: [50, 1n, null, "a", new Date(), { type: "Point" }, { months: 0, days: 1, seconds: 0 }],
});
(await busiest.limit(1).collect())[0]?.trips satisfies number | undefined;
(await geo.execute("drop table trips", { signal: AbortSignal.timeout(1000) })) satisfies number;
trips.join(busiest, { on: "zone", how: "full" }).groupBy("zone").count().having("count > 1");
// @ts-expect-error This option is for the project's own tests.
geo.sql("select 1", { unoptimized: true });

const stop = Encoders.struct({
  id: Encoders.int64(),
  tags: Encoders.list(Encoders.string()),
  fare: Encoders.double().nullable(),
  geometry: Encoders.geometry(),
});
declare const stops: Infer<typeof stop>[];
const [first] = await geo.from(stops, stop).collect();
if (first) {
  true satisfies Same<[typeof first.id, typeof first.tags, typeof first.fare], [bigint, string[], number | null]>;
  // @ts-expect-error WKT is text.
  first.geometry.toWkt() satisfies number;
}
// @ts-expect-error The function's result does not fit the encoder.
trips.map(() => ({ id: "one" }), { encoder: stop });

const fares = geo.read<{ id: number; fare: number; zone: string }>("fares.csv");
const zones = geo.read<{ id: string; zone: string; area: number }>("zones.geojson");
for await (const row of fares.join(zones)) {
  true satisfies Same<[typeof row.id, typeof row.id_right, typeof row.area], [number, string, number]>;
  // @ts-expect-error Neither side has it.
  use(row.tip);
}
for await (const row of fares.join(zones, { on: "zone", how: "left" })) {
  true satisfies Same<[typeof row.fare, typeof row.area], [number, number | null]>;
  // @ts-expect-error A key comes once.
  use(row.zone_right);
}
// @ts-expect-error An anti join has only the left side's columns.
for await (const row of fares.join(zones, { how: "anti" })) use(row.area);
for await (const row of fares.join(trips)) use([true satisfies Same<typeof row.fare, number>, row.anything]);
declare const given: JoinOptions;
use([
  fares.join(zones, given) satisfies Dataset,
  fares.join(zones) satisfies Dataset,
  trips.join<Row>(trips, { how: "left" }),
]);

const point = { type: "Point", coordinates: [1, 2] } as const;
trips.query({ geometry: { type: "Point", coordinates: [1, 2] } });
trips.query({ geometry: { type: "Feature", geometry: point, properties: null } });
trips.queryMany({ geometry: { type: "FeatureCollection", features: [{ type: "Feature", geometry: point }] } });
const places = {
  type: "FeatureCollection",
  features: [{ type: "Feature", geometry: point, properties: { rank: 1 } }],
} as const;
for await (const row of geo.from(places)) use([row.rank satisfies number, row.geometry.toWkt()]);
for await (const row of geo.from(places.features)) use([row.rank satisfies number, row.properties.rank]);
for await (const row of fares.join(places)) use([row.rank satisfies number, row.fare satisfies number]);
geo.sql("select * from places", { tables: { places }, params: [{ type: "Point", coordinates: [1, 2] }] });
await geo.close();
{
  await using closing = await startLocal();
  use(closing);
}

const cluster = await TestCluster.start({ allowCode: true } satisfies TestClusterOptions);
use([cluster.driver satisfies TestDriver, (await cluster.addExecutor()) satisfies TestProcess]);
// @ts-expect-error The store's place is not promised.
use(cluster.store);
use((error: unknown) => error instanceof GeoshardError && error.code === "usage");
