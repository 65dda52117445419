import { onMember, type MethodDecorator } from "./dialects.js";

/**
 * Marks a method to run before the instance is checked and written. It may be async, and a throw fails the write.
 *
 * - `@BeforeSave() tidy(): void { this.title = this.title.trim(); }`
 */
export function BeforeSave(): MethodDecorator {
  return onMember("@BeforeSave()", (method) => ({ beforeSave: [method] }));
}

/** Marks a method to run on each instance that a get, a load, a query or the change log has filled. It may be async. */
export function AfterLoad(): MethodDecorator {
  return onMember("@AfterLoad()", (method) => ({ afterLoad: [method] }));
}

/**
 * Marks a method to run before a delete. Given only a key, the entity is loaded for it. It may be async, and a throw
 * fails the delete.
 */
export function BeforeDelete(): MethodDecorator {
  return onMember("@BeforeDelete()", (method) => ({ beforeDelete: [method] }));
}

/**
 * Marks a method to run after a save has been committed: in a transaction, after the outermost one. It may be async.
 * A throw cannot undo the write, and goes to `Datastore.open({ onError })`.
 */
export function AfterSave(): MethodDecorator {
  return onMember("@AfterSave()", (method) => ({ afterSave: [method] }));
}

/**
 * Marks a method to run after a delete has been committed, as `@AfterSave` does after a save. Given only a key, the
 * entity is loaded for it.
 */
export function AfterDelete(): MethodDecorator {
  return onMember("@AfterDelete()", (method) => ({ afterDelete: [method] }));
}
