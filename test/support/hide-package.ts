import { register } from "node:module";

/** From now on, importing this package in this process fails as it does when the package is not installed. */
export function hidePackage(name: string): void {
  const hook = `export const resolve = (name, context, next) =>
    next(name === ${JSON.stringify(name)} ? name + "-is-not-installed" : name, context);`;
  register(`data:text/javascript,${encodeURIComponent(hook)}`);
}
