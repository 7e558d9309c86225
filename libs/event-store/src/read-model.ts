import type { Database, Sql } from './database.js';

/** Tables derived from a log. Raising the version, or deleting its row in `read_models`, has it built again. */
export interface ReadModel {
  name: string;
  version: number;
  /** Replaces the tables' contents from the log. */
  rebuild(sql: Sql): Promise<void>;
}

/** Rebuilds the model unless it is up to date. Readers see the old contents until the new are whole. */
export async function ensureReadModel(database: Database, model: ReadModel): Promise<void> {
  await database.transaction(async (sql) => {
    // Of copies that start together, one claims the row; the others wait here and then find nothing to do.
    const claimed = await sql.query(
      `INSERT INTO read_models (name, version) VALUES ($1, $2)
       ON CONFLICT (name) DO UPDATE SET version = $2 WHERE read_models.version <> $2 RETURNING 1`,
      [model.name, model.version],
    );
    if (claimed.length > 0) await model.rebuild(sql);
  });
}
