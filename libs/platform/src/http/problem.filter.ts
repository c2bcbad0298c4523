import { type ArgumentsHost, Catch, type ExceptionFilter, HttpException } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { isOutage, isStatementTimeout } from '#store';
import { Log } from '../log.js';
import { countUp } from '../telemetry/metrics.js';
import { letSenderFinish } from './body.js';
import { notFound, Problem, unavailable } from './problem.js';
import { sendJson } from './reply.js';

@Catch()
export class ProblemFilter implements ExceptionFilter {
  constructor(private readonly log: Log) {}

  catch(error: unknown, host: ArgumentsHost): void {
    this.answer(error, host.switchToHttp().getResponse<FastifyReply>());
  }

  answer(error: unknown, reply: FastifyReply): void {
    const problem = this.classify(error, reply);
    countUp('http_problems', { code: problem.code });
    if (reply.raw.headersSent) return void reply.raw.destroy();
    letSenderFinish(reply);
    this.render(problem, reply.headers(problem.headers));
  }

  /** Overridden where a protocol has an error format of its own. */
  protected render(problem: Problem, reply: FastifyReply): void {
    sendJson(reply, problem.status, 'application/problem+json', problem);
  }

  private classify(error: unknown, { request }: FastifyReply): Problem {
    if (error instanceof Problem) return error;
    const status = error instanceof HttpException ? error.getStatus() : (error as { statusCode?: number }).statusCode;
    if (status === 404) return notFound();
    if (status !== undefined && status < 500) return new Problem(status, 'bad-request', (error as Error).message);
    const route = `${request.method} ${request.routeOptions.url ?? ''}`;
    if (isOutage(error) || isStatementTimeout(error)) {
      this.log.warn('The database is unavailable', error, { route });
      return unavailable('The database');
    }
    this.log.error('A request failed', error, { route });
    return new Problem(500, 'internal-error', 'Bellows failed to handle the request. The cause is in its log.');
  }
}
