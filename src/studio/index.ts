/**
 * A page for browsing and editing a database.
 * @module ancestore/studio
 */
export { startStudio, type Studio, type StudioOptions } from "./start-studio.js";
