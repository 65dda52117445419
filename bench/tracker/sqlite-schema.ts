import { SQLITE_SETTINGS } from "../sqlite-schema.js";

/** What every SQLite contender starts with. */
export const TRACKER_SCHEMA = `
  ${SQLITE_SETTINGS}
  CREATE TABLE users (id INTEGER PRIMARY KEY, name TEXT NOT NULL);
  CREATE TABLE projects (id INTEGER PRIMARY KEY, name TEXT NOT NULL);
  CREATE TABLE issues (
    id INTEGER PRIMARY KEY,
    title TEXT NOT NULL,
    authorId INTEGER NOT NULL REFERENCES users,
    projectId INTEGER NOT NULL REFERENCES projects
  );
  CREATE INDEX issues_author ON issues (authorId);
  CREATE INDEX issues_project ON issues (projectId);
`;
