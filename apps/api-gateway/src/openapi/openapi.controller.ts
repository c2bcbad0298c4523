import { Controller, Get, RequestMethod, type Type } from '@nestjs/common';
import { DiscoveryService } from '@nestjs/core';
import { z } from 'zod';
import { VERSION } from '#platform';
import { DOCUMENTATION, type Documentation, Documented, UNDOCUMENTED } from './documented.js';

interface Route extends Partial<Documentation> {
  readonly path: string;
  readonly method: string;
  readonly name: string;
  readonly tag: string;
  readonly status: number;
}

/** Describes the gateway from its own controllers, so that no route can be left out. */
@Controller('openapi.json')
export class OpenapiController {
  constructor(private readonly discovery: DiscoveryService) {}

  @Get()
  @Documented('This document')
  describe(): object {
    const routes = this.discovery.getControllers().flatMap(({ metatype }) => routesOf(metatype as Type));
    const paths = [...Map.groupBy(routes, ({ path }) => path)].map(
      ([path, all]) => [path, Object.fromEntries(all.map((route) => [route.method, operationOf(route)]))] as const,
    );
    const text = { type: 'string' };
    return {
      openapi: '3.1.0',
      info: { title: 'Bellows', version: VERSION },
      paths: Object.fromEntries(paths),
      components: {
        securitySchemes: { admin: { type: 'http', scheme: 'bearer' }, person: { type: 'http', scheme: 'bearer' } },
        schemas: { Problem: { type: 'object', properties: { status: { type: 'integer' }, code: text, detail: text } } },
      },
    };
  }
}

function routesOf(controller: Type): Route[] {
  if (Reflect.getMetadata(UNDOCUMENTED, controller)) return [];
  const prototype = controller.prototype as Record<string, object>;
  const pathsOf = (target: object): string[] =>
    [(Reflect.getMetadata('path', target) as string | string[] | undefined) ?? []].flat();
  return Object.getOwnPropertyNames(prototype).flatMap((name) => {
    const handler = prototype[name] ?? {};
    const verb =
      name === 'constructor' ? undefined : (Reflect.getMetadata('method', handler) as RequestMethod | undefined);
    if (verb === undefined) return [];
    const status =
      (Reflect.getMetadata('__httpCode__', handler) as number | undefined) ?? (verb === RequestMethod.POST ? 201 : 200);
    const route = {
      name,
      status,
      method: RequestMethod[verb].toLowerCase(),
      tag: controller.name.replace('Controller', ''),
      ...(Reflect.getMetadata(DOCUMENTATION, handler) as Documentation | undefined),
    };
    const joined = pathsOf(controller).flatMap((prefix) =>
      pathsOf(handler).map((path) => `/${prefix}/${path}`.replace(/\/+/g, '/').replace(/(?<=.)\/$/, '')),
    );
    return joined.map((path) => ({ ...route, path: path.replace(/:(\w+)/g, '{$1}').replace('*', '{file}') }));
  });
}

function operationOf({ path, method, name, tag, status, summary = `${tag}: ${name}`, fields }: Route): object {
  const schema = fields && z.toJSONSchema(fields, { io: 'input', unrepresentable: 'any' });
  const isQuery = method === 'get' || method === 'delete';
  const inPath = [...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => ({
    name,
    in: 'path',
    required: true,
    schema: { type: 'string' },
  }));
  const inQuery = Object.entries((isQuery && schema?.properties) || {}).map(([name, property]) => ({
    name,
    in: 'query',
    required: schema?.required?.includes(name),
    schema: property,
  }));
  return {
    summary,
    tags: [tag],
    security: path.startsWith('/admin/') ? [{ admin: [] }] : [{}, { person: [] }],
    parameters: [...inPath, ...inQuery],
    requestBody:
      schema && !isQuery
        ? { content: { 'application/json': { schema }, 'application/x-www-form-urlencoded': { schema } } }
        : undefined,
    responses: {
      [status]: { description: 'Success' },
      default: {
        description: 'A refusal',
        content: { 'application/problem+json': { schema: { $ref: '#/components/schemas/Problem' } } },
      },
    },
  };
}
