import pg from 'pg';
import { QueryFailedError, QueryRunnerAlreadyReleasedError } from 'typeorm';

const causeOf = (error: unknown): unknown => (error instanceof QueryFailedError ? error.driverError : error);

/** Lost connections, deadlocks, exhausted resources, shutdowns, I/O errors, and a primary that became a standby. */
const PASSING_STATES = /^(?:08|40|53|57|58|25006)/;
const SOCKET_ERRORS = /^(?:ECONNREFUSED|ECONNRESET|EPIPE|ETIMEDOUT|EHOSTUNREACH|ENETUNREACH|ENOTFOUND|EAI_AGAIN)$/;
/** The pool gives these no code. */
const POOL_ERRORS = /^(?:Connection terminated|timeout exceeded when trying to connect)/;

/** Whether the database, rather than the work that was asked of it, is at fault, so that the same work can succeed later. */
export function isOutage(error: unknown): boolean {
  const cause = causeOf(error);
  if (cause instanceof pg.DatabaseError) return PASSING_STATES.test(cause.code ?? '');
  if (error instanceof QueryFailedError || error instanceof QueryRunnerAlreadyReleasedError) return true;
  if (!(error instanceof Error)) return false;
  return SOCKET_ERRORS.test((error as NodeJS.ErrnoException).code ?? '') || POOL_ERRORS.test(error.message);
}

export function isUniqueViolation(error: unknown): boolean {
  const cause = causeOf(error);
  return cause instanceof pg.DatabaseError && cause.code === '23505';
}
