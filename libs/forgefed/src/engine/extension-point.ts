import type { Type } from '@nestjs/common';
import { DiscoveryService } from '@nestjs/core';

/** A place where areas add to the engine. A provider joins by a decorator, so the engine imports none of them. */
export class ExtensionPoint<Provider, Declaration = undefined> {
  private readonly decorator = DiscoveryService.createDecorator<Declaration>();

  mark(declaration: Declaration): (target: Type<Provider>) => void {
    return this.decorator(declaration);
  }

  /** In all the modules that the service has loaded. Call it once they are instantiated. */
  providers(discovery: DiscoveryService): Map<Provider, Declaration> {
    return new Map(
      discovery
        .getProviders({ metadataKey: this.decorator.KEY })
        .map((wrapper) => [
          wrapper.instance as Provider,
          discovery.getMetadataByDecorator(this.decorator, wrapper) as Declaration,
        ]),
    );
  }
}
