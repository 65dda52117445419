import { onMember, type MethodDecorator } from "./dialects.js";

/** Runs before the instance is checked and written. It may be async, and a throw fails the write. */
export function BeforeSave(): MethodDecorator {
  return onMember("@BeforeSave()", (method) => ({ beforeSave: [method] }));
}

/** Runs on each instance that a get, a load or a query has filled. It may be async. */
export function AfterLoad(): MethodDecorator {
  return onMember("@AfterLoad()", (method) => ({ afterLoad: [method] }));
}

/** Runs before a delete. Given only a key, the entity is loaded for it. It may be async, and a throw fails the delete. */
export function BeforeDelete(): MethodDecorator {
  return onMember("@BeforeDelete()", (method) => ({ beforeDelete: [method] }));
}
