import { GeoPoint, Key, type Datastore } from "ancestore";
import { City, Country } from "./models.js";

/** Shows five ways to find a city. */
export async function tour(db: Datastore, print: (line: string) => void): Promise<void> {
  print("\nAn ancestor query: the largest cities of Portugal, in whichever region");
  const inPortugal = db.query(City).ancestor(Country.key("PT"));
  const largest = await inPortugal.orderBy("population", "desc").limit(5).all();
  for (const city of largest) print(row(city));

  print("\nA filtered query: every Springfield of more than 50,000 people");
  const springfields = db.query(City).where("name", "=", "Springfield").where("population", ">", 50_000);
  for await (const city of springfields) print(row(city));

  const text = largest[0]?.key.urlsafe();
  if (text === undefined) return;
  print(`\nA fetch by urlsafe key: ${text}`);
  const key = Key.fromUrlsafe(text, City);
  // The key holds its ancestors, so the country comes in the same read.
  const [city, country] = await db.getAll([key, key.root as Key<Country>]);
  if (!city || !country) return;
  print(`  ${city.name}, ${country.name}, at ${city.location.latitude}, ${city.location.longitude}`);

  const typed = "pôvoa de varz*";
  print(`\nA search for a misaccented, half-typed name: ${typed}`);
  for (const { entity } of await db.query(City).limit(3).search(typed)) print(row(entity));

  print("\nA search by place: the cities nearest to Cabo da Roca, the west end of mainland Europe");
  const cape = new GeoPoint(38.7804, -9.4989);
  for (const { entity, distance } of await db.query(City).limit(3).nearest("location", cape))
    print(`${row(entity)}  ${(distance / 1000).toFixed(1)} km`);
}

function row({ name, population, key }: City): string {
  return `  ${name.padEnd(18)} ${population.toLocaleString("en").padStart(9)}  ${key.toString()}`;
}
