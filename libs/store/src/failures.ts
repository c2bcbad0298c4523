import pg from 'pg';
import { QueryFailedError, QueryRunnerAlreadyReleasedError } from 'typeorm';

const causeOf = (error: unknown): unknown => (error instanceof QueryFailedError ? error.driverError : error);

function stateOf(error: unknown): string | undefined {
  const cause = causeOf(error);
  return cause instanceof pg.DatabaseError ? (cause.code ?? '') : undefined;
}

/** A deadline has passed, or the server cannot take writes. */
export class DatabaseUnavailable extends Error {}

export const readOnly = (): DatabaseUnavailable =>
  new DatabaseUnavailable('PostgreSQL is read-only, as a standby is. Its address must lead to the primary.');

/**
 * Lost connections, deadlocks, exhausted resources, shutdowns, I/O errors, a primary that became a standby, a transaction that
 * was ended for sitting idle, and a lock that was not freed.
 */
const PASSING_STATES = /^(?:08|40|53|57P|58|25006|25P03|55P03)/;
const SOCKET_ERRORS = /^(?:ECONNREFUSED|ECONNRESET|EPIPE|ETIMEDOUT|EHOSTUNREACH|ENETUNREACH|ENOTFOUND|EAI_AGAIN)$/;
/** The pool gives these no code. */
const POOL_ERRORS = /^(?:Connection terminated|timeout exceeded when trying to connect|timeout expired)/;

/** Whether the database, rather than the work that was asked of it, is at fault, so that the same work can succeed later. */
export function isOutage(error: unknown): boolean {
  const state = stateOf(error);
  if (state !== undefined) return PASSING_STATES.test(state);
  if ([DatabaseUnavailable, QueryFailedError, QueryRunnerAlreadyReleasedError].some((kind) => error instanceof kind))
    return true;
  if (!(error instanceof Error)) return false;
  return SOCKET_ERRORS.test((error as NodeJS.ErrnoException).code ?? '') || POOL_ERRORS.test(error.message);
}

export const isUniqueViolation = (error: unknown): boolean => stateOf(error) === '23505';
export const isLockTimeout = (error: unknown): boolean => stateOf(error) === '55P03';
/** No outage, since the same statement may always take too long. */
export const isStatementTimeout = (error: unknown): boolean => stateOf(error) === '57014';
