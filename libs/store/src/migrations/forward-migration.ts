import type { MigrationInterface, QueryRunner } from 'typeorm';

/** Going back would drop users' data, so the way back is a backup. */
export abstract class Irreversible implements MigrationInterface {
  abstract up(runner: QueryRunner): Promise<void>;

  down(): Promise<void> {
    return Promise.reject(new Error('Migrations cannot be reverted. Restore a backup instead.'));
  }
}

export abstract class ForwardMigration extends Irreversible {
  protected abstract readonly statements: string;

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(this.statements);
  }
}
