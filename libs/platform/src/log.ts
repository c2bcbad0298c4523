import { type Logger, pino } from 'pino';
import { currentTraceId } from './telemetry/tracing.js';
import { messageOf } from './text.js';

type Fields = Readonly<Record<string, unknown>>;

/** JSON lines on standard error, which leaves standard output to messages for people. */
export class Log {
  private readonly logger: Logger;

  constructor(level: string) {
    this.logger = pino(
      { level, mixin: () => ({ trace_id: currentTraceId() }), formatters: { level: (label) => ({ level: label }) } },
      pino.destination(2),
    );
  }

  debug(message: string, fields: Fields = {}): void {
    this.logger.debug(fields, message);
  }

  info(message: string, fields: Fields = {}): void {
    this.logger.info(fields, message);
  }

  warn(message: string, error: unknown, fields: Fields = {}): void {
    this.logger.warn({ ...fields, error: messageOf(error) }, message);
  }

  /** Only the message and the stack: a failed query carries its parameters, and those may be private. */
  error(message: string, error: unknown, fields: Fields = {}): void {
    this.logger.error(
      { ...fields, error: messageOf(error), stack: error instanceof Error ? error.stack : undefined },
      message,
    );
  }
}
