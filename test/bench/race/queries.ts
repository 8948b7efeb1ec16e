/**
 * The race's questions, each in one text that every engine takes. The first twelve are Apache SpatialBench's, in its
 * order.
 */

const PICKUP = "ST_GeomFromWKB(trip.t_pickuploc)";
const DROPOFF = "ST_GeomFromWKB(trip.t_dropoffloc)";
const ZONE = "ST_GeomFromWKB(zone.z_boundary)";
const BUILDING = "ST_GeomFromWKB(building.b_boundary)";
const SEDONA = "ST_Point(-111.761, 34.8697)";
const MONTH = "date_trunc('month', trip.t_pickuptime) AS pickup_month";
const AVERAGES = "avg(trip.t_distance) AS mean_distance, avg(trip.t_dropofftime - trip.t_pickuptime) AS mean_duration";

const faresIn = (areas: string) => `
  SELECT ${areas}.id, count(*) AS n, sum(points.fare) AS takings
  FROM ${areas} JOIN points ON ST_Intersects(${areas}.geometry, points.geometry)
  GROUP BY ${areas}.id ORDER BY ${areas}.id`;

export interface Query {
  readonly name: string;
  readonly sql: string;
  /** How many times as fast as the faster peer we should be. */
  readonly wanted: number;
  /** A time that meets the target whatever the peers take. */
  readonly enoughSeconds?: number;
}

export const QUERIES: readonly Query[] = [
  {
    name: "q1, trips that start near a point",
    wanted: 1,
    sql: `
      SELECT trip.t_tripkey, ST_X(${PICKUP}) AS x, ST_Y(${PICKUP}) AS y, trip.t_pickuptime,
        ST_Distance(${PICKUP}, ${SEDONA}) AS degrees
      FROM trip WHERE ST_DWithin(${PICKUP}, ${SEDONA}, 0.45)
      ORDER BY degrees, t_tripkey LIMIT 100`,
  },
  {
    name: "q2, trips that start in one county",
    wanted: 1,
    sql: `
      SELECT count(*) AS n FROM trip
      WHERE ST_Intersects(${PICKUP}, (SELECT ${ZONE} FROM zone WHERE zone.z_name = 'Coconino County' LIMIT 1))`,
  },
  {
    name: "q3, monthly figures near a box",
    wanted: 1,
    sql: `
      SELECT ${MONTH}, count(*) AS n, ${AVERAGES}, avg(trip.t_fare) AS mean_fare
      FROM trip WHERE ST_DWithin(${PICKUP}, ST_MakeEnvelope(-111.906, 34.7347, -111.616, 35.0047), 0.045)
      GROUP BY pickup_month ORDER BY pickup_month`,
  },
  {
    name: "q4, zones of the 1,000 best tips",
    wanted: 1,
    sql: `
      SELECT zone.z_zonekey, zone.z_name, count(*) AS n
      FROM zone JOIN (SELECT t_pickuploc FROM trip ORDER BY t_tip DESC, t_tripkey LIMIT 1000) AS trip
        ON ST_Within(${PICKUP}, ${ZONE})
      GROUP BY zone.z_zonekey, zone.z_name ORDER BY n DESC, z_zonekey`,
  },
  {
    name: "q5, a hull for each customer and month",
    wanted: 1,
    sql: `
      SELECT customer.c_custkey, customer.c_name, ${MONTH}, count(*) AS n,
        ST_Area(ST_ConvexHull(ST_Collect_Agg(${DROPOFF}))) AS hull_area
      FROM customer JOIN trip ON trip.t_custkey = customer.c_custkey
      GROUP BY customer.c_custkey, customer.c_name, pickup_month HAVING count(*) > 5
      ORDER BY hull_area DESC, c_custkey, pickup_month LIMIT 100`,
  },
  {
    name: "q6, figures for the zones in a box",
    wanted: 1,
    sql: `
      SELECT zone.z_zonekey, zone.z_name, count(*) AS n, ${AVERAGES}
      FROM trip JOIN zone ON ST_Within(${PICKUP}, ${ZONE})
      WHERE ST_Intersects(${ZONE}, ST_MakeEnvelope(-112.211, 34.4197, -111.311, 35.3197))
      GROUP BY zone.z_zonekey, zone.z_name ORDER BY n DESC, z_zonekey`,
  },
  {
    name: "q7, the longest detours",
    wanted: 1,
    sql: `
      WITH routes AS (
        SELECT t_tripkey, t_distance, ST_Length(ST_MakeLine(${PICKUP}, ${DROPOFF})) / 0.000009 AS beeline FROM trip)
      SELECT t_tripkey, t_distance, beeline, t_distance / nullif(beeline, 0) AS ratio FROM routes
      ORDER BY ratio DESC NULLS LAST, t_distance DESC, t_tripkey LIMIT 100`,
  },
  {
    name: "q8, trips that start near each building",
    wanted: 2,
    sql: `
      SELECT building.b_buildingkey, building.b_name, count(*) AS n
      FROM trip JOIN building ON ST_DWithin(${PICKUP}, ${BUILDING}, 0.0045)
      GROUP BY building.b_buildingkey, building.b_name ORDER BY n DESC, b_buildingkey LIMIT 100`,
  },
  {
    name: "q9, buildings that overlap",
    wanted: 1,
    enoughSeconds: 0.1,
    sql: `
      WITH footprints AS (SELECT b_buildingkey, ${BUILDING} AS footprint FROM building),
      pairs AS (
        SELECT a.b_buildingkey AS first_key, b.b_buildingkey AS second_key, ST_Area(a.footprint) AS first_area,
          ST_Area(b.footprint) AS second_area, ST_Area(ST_Intersection(a.footprint, b.footprint)) AS common
        FROM footprints AS a JOIN footprints AS b
          ON a.b_buildingkey < b.b_buildingkey AND ST_Intersects(a.footprint, b.footprint))
      SELECT first_key, second_key, common, common / nullif(first_area + second_area - common, 0) AS likeness
      FROM pairs ORDER BY likeness DESC, first_key, second_key LIMIT 100`,
  },
  {
    name: "q10, figures for every zone",
    wanted: 2,
    sql: `
      SELECT zone.z_zonekey, zone.z_name, count(trip.t_tripkey) AS n, ${AVERAGES}
      FROM zone LEFT JOIN trip ON ST_Within(${PICKUP}, ${ZONE})
      GROUP BY zone.z_zonekey, zone.z_name ORDER BY mean_duration DESC NULLS LAST, z_zonekey LIMIT 100`,
  },
  {
    name: "q11, trips from one zone to another",
    wanted: 2,
    sql: `
      SELECT count(*) AS n FROM trip
      JOIN zone AS leaves ON ST_Within(${PICKUP}, ST_GeomFromWKB(leaves.z_boundary))
      JOIN zone AS reaches ON ST_Within(${DROPOFF}, ST_GeomFromWKB(reaches.z_boundary))
      WHERE leaves.z_zonekey <> reaches.z_zonekey`,
  },
  {
    name: "q12, the 5 buildings nearest to each trip",
    wanted: 5,
    sql: `
      SELECT starts.t_tripkey, avg(ST_Distance(starts.pickup, footprints.footprint)) AS mean_degrees
      FROM (SELECT t_tripkey, ${PICKUP} AS pickup FROM trip) AS starts
      JOIN (SELECT ${BUILDING} AS footprint FROM building) AS footprints
        ON ST_KNN(starts.pickup, footprints.footprint, 5, false)
      GROUP BY starts.t_tripkey ORDER BY mean_degrees DESC, t_tripkey LIMIT 100`,
  },
  { name: "Points in each country", wanted: 1, sql: faresIn("countries") },
  { name: "Points in each county", wanted: 2, sql: faresIn("counties") },
  {
    name: "Points near each city",
    wanted: 2,
    sql: `
      SELECT cities.id, count(*) AS n FROM points JOIN cities ON ST_DWithin(points.geometry, cities.geometry, 0.02)
      GROUP BY cities.id ORDER BY n DESC, cities.id LIMIT 100`,
  },
  {
    name: "The 5 points nearest to each city",
    wanted: 5,
    sql: `
      SELECT cities.id, max(ST_Distance(cities.geometry, points.geometry)) AS radius
      FROM cities JOIN points ON ST_KNN(cities.geometry, points.geometry, 5, false)
      GROUP BY cities.id ORDER BY radius DESC, cities.id LIMIT 100`,
  },
];
