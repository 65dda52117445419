import { Key, type Datastore } from "ancestore";
import { City, Country } from "./models.js";

/** Shows three ways to find a city. */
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
}

function row({ name, population, key }: City): string {
  return `  ${name.padEnd(18)} ${population.toLocaleString("en").padStart(9)}  ${key.toString()}`;
}
