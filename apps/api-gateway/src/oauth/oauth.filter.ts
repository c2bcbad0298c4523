import { Catch } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { OauthError } from '#accounts';
import { refusalPage, sendPage } from '#pages';
import { type Problem, ProblemFilter, sendJson } from '#platform';

/** RFC 6749, 5.2, which also keeps quotes and anything but ASCII out of the description. */
@Catch()
export class OauthFilter extends ProblemFilter {
  protected override render(problem: Problem, reply: FastifyReply): void {
    const { status, code, message } = problem;
    const general =
      status === 429 || status === 503 ? 'temporarily_unavailable' : status >= 500 ? 'server_error' : 'invalid_request';
    const description = message.replaceAll('"', "'").replace(/[^\x20-\x5b\x5d-\x7e]/g, '?');
    sendJson(reply, status, 'application/json', {
      error: problem instanceof OauthError ? code : general,
      error_description: description,
    });
  }
}

/** For the routes that a browser is sent to. */
@Catch()
export class ErrorPageFilter extends ProblemFilter {
  protected override render(problem: Problem, reply: FastifyReply): void {
    void sendPage(reply, refusalPage(problem));
  }
}
