import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { withPackages } from "../harness/python.js";
import { seededRandom } from "../harness/random.js";
import { countiesGeoJson } from "../harness/real-data.js";
import { useCluster } from "../harness/suite.js";

const random = seededRandom(3);
const POINTS = [
  ...[
    [180, 10],
    [-179.99, -65],
    [0, 90],
    [0, -90],
    [10.536, 64.7],
  ].flatMap((place) => [1, 4].map((resolution) => [...place, resolution])),
  ...Array.from({ length: 200 }, (_, i) => [random() * 360 - 180, random() * 170 - 85, 1 + (i % 14)]),
];
const HOLED = {
  type: "Polygon",
  coordinates: [
    [
      [0, 0],
      [9, 0],
      [9, 9],
      [0, 0],
    ],
    [
      [5, 1],
      [8, 4],
      [8, 1],
      [5, 1],
    ],
  ],
};

// It installs a package from PyPI, so it runs only where CI is set.
describe.skipIf(!process.env.CI)("H3 beside Python's h3", () => {
  const suite = useCluster({ executors: 1 });
  let [polygons, wanted] = [];

  beforeAll(() => {
    const { features } = JSON.parse(readFileSync(countiesGeoJson(), "utf8"));
    polygons = [[HOLED, 4], ...features.filter((_, i) => i % 150 === 0).map(({ geometry }) => [geometry, 6])];
    const options = {
      env: withPackages("test/functions/requirements.txt"),
      input: JSON.stringify({ points: POINTS, polygons }),
    };
    wanted = JSON.parse(execFileSync("python3", ["test/functions/h3_answers.py"], options).toString());
  }, 120_000);

  test("cells, their relatives and their shapes", async () => {
    const rows = await suite.geo
      .sql(`
      select cell, h3_cell_to_parent(cell) as parent, h3_get_resolution(cell) as resolution,
        array(select c from h3_cell_to_children(cell) c order by c) as children, array(select c from h3_grid_disk(cell, 2) c order by c) as disk,
        h3_grid_distance(cell, (select max(c) from h3_grid_disk(cell) c)) as steps, h3_cell_area(cell, 'm^2') as area,
        h3_cell_to_geometry(cell) as middle, ST_Points(shape) as corners, ST_IsValid(shape) as "isValid", ST_Area(shape::geography, false) as covered
      from (select *, h3_cell_to_boundary_geometry(cell) as shape
            from (select id, h3_lat_lng_to_cell(ST_Point(x, y), r) as cell from (values ${POINTS.map((point, id) => `(${id}, ${point})`)}) as p (id, x, y, r)) c) s
      order by id`)
      .collect();
    expect(rows).toHaveLength(POINTS.length);
    for (const [i, { area, middle, corners, ...exact }] of wanted.cells.entries()) {
      const row = rows[i];
      const isAt = ({ x, y }, [otherX, otherY]) => Math.hypot(x - otherX, y - otherY) < 1e-9;
      expect(row).toMatchObject({ ...exact, isValid: true });
      expect(row.area / area).toBeCloseTo(1, 5);
      // A cut along the antimeridian is made on the plane, so it moves a large cell's edge a little.
      expect(Math.abs(row.covered / area - 1), row.cell).toBeLessThan(0.05);
      expect(
        isAt(row.middle, middle) && corners.every((corner) => row.corners.points.some((own) => isAt(own, corner))),
      ).toBe(true);
      expect(row.corners.points.every(({ x }) => Math.abs(x) <= 180)).toBe(true);
    }
  });

  test("the cells of polygons", async () => {
    for (const [i, [polygon, resolution]] of polygons.entries()) {
      const sql = "select cell from h3_polygon_to_cells(ST_GeomFromGeoJSON($1), $2) cell order by 1";
      const rows = await suite.geo.sql(sql, { params: [JSON.stringify(polygon), resolution] }).collect();
      expect(rows.map(({ cell }) => cell)).toEqual(wanted.filled[i]);
    }
    expect(wanted.filled.flat().length).toBeGreaterThan(500);
  });

  test("a projected point is converted", async () => {
    const [x, y, resolution] = POINTS[12];
    const sql = `select h3_lat_lng_to_cell(ST_Transform(ST_Point(${x}, ${y}, 4326), 3857), ${resolution}) as cell`;
    expect(await suite.geo.sql(sql).collect()).toEqual([{ cell: wanted.cells[12].cell }]);
  });
});
