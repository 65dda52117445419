export const SQLITE_SETTINGS = `
  PRAGMA journal_mode = WAL;
  PRAGMA synchronous = FULL;
  PRAGMA cache_size = -262144;
`;

/** Every SQLite contender starts with this, so their settings, tables and indexes cannot differ. */
export const SQLITE_SCHEMA = `
  ${SQLITE_SETTINGS}
  CREATE TABLE IF NOT EXISTS posts (
    id INTEGER PRIMARY KEY,
    author TEXT NOT NULL,
    status TEXT NOT NULL,
    score INTEGER NOT NULL,
    title TEXT NOT NULL,
    body TEXT NOT NULL,
    createdAt INTEGER NOT NULL
  );
  CREATE INDEX IF NOT EXISTS posts_author ON posts (author);
  CREATE INDEX IF NOT EXISTS posts_status ON posts (status);
  CREATE INDEX IF NOT EXISTS posts_score ON posts (score);
  CREATE INDEX IF NOT EXISTS posts_status_score ON posts (status, score);

  CREATE TABLE IF NOT EXISTS comments (
    post INTEGER NOT NULL,
    id INTEGER NOT NULL,
    text TEXT NOT NULL,
    PRIMARY KEY (post, id)
  ) WITHOUT ROWID;
`;
