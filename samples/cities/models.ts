import { GeoPoint, Id, Index, Kind, Model, Property } from "ancestore";

@Kind()
export class Country extends Model {
  @Id(String) code!: string;
  @Property(String) name!: string;
}

@Kind({ parent: Country })
export class Region extends Model {
  @Id(String) code!: string;
}

/** Its key says where it is: Lisbon's is /Country:PT/Region:"14"/City:2267057. */
@Kind({ parent: Region })
@Index({ ancestor: true }, "-population")
export class City extends Model {
  @Id(Number) id!: number;
  @Property(String, { search: true }) name!: string;
  @Property(Number) population!: number;
  @Property(GeoPoint, { spatial: true, index: false }) location!: GeoPoint;
}

/** How far a load has come. */
@Kind()
export class Bookmark extends Model {
  @Id(String) name!: string;
  @Property(Number, { index: false }) loaded = 0;
}

export const models = [Country, Region, City, Bookmark];
