// Which US counties have the most cities? This is what `npm start` runs.
import { fileURLToPath } from "node:url";
import { startLocal } from "geoshard";
import { citiesCsv, countiesGeoJson } from "./sample-data.js";

const geo = await startLocal({ executors: 2 });
try {
  const question = `
    select county.id, county.name, county.geometry, count(*) as cities
    from counties county join cities city on ST_Intersects(county.geometry, city.geometry)
    group by 1, 2, 3`;
  const joined = geo.sql(question, { tables: { cities: citiesCsv(), counties: countiesGeoJson() } }).cache();
  const perCounty = await joined.select("id", "name", "cities").orderBy("cities desc").collect();

  const total = perCounty.reduce((sum, { cities }) => sum + cities, 0);
  console.log(
    `${total.toLocaleString("en")} cities lie in ${perCounty.length.toLocaleString("en")} US counties. The top ten:\n`,
  );
  for (const { id, name, cities } of perCounty.slice(0, 10)) console.log(`${id}  ${name.padEnd(16)}${cities}`);

  const map = fileURLToPath(new URL("../.cache/cities-per-county.html", import.meta.url));
  await joined.write(map, { colorBy: "cities", title: "Cities per US county" });
  console.log(`\nThe map is in ${map}`);
} finally {
  await geo.close();
}
