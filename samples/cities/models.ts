import { GeoPoint, Id, Index, Kind, Model, Property } from "ancestore";

@Kind()
export class Country extends Model {
  @Id() code!: string;
  @Property() name!: string;
}

@Kind({ parent: Country })
export class Region extends Model {
  @Id() code!: string;
}

/** Its key says where it is: Lisbon's is /Country:PT/Region:"14"/City:2267057. */
@Kind({ parent: Region })
@Index({ ancestor: true }, "-population")
export class City extends Model {
  @Id() id!: number;
  @Property() name!: string;
  @Property() population!: number;
  @Property({ index: false }) location!: GeoPoint;
}

/** How far a load has come. */
@Kind()
export class Bookmark extends Model {
  @Id() name!: string;
  @Property({ index: false }) loaded = 0;
}

export const models = [Country, Region, City, Bookmark];
