import { Module } from '@nestjs/common';
import { DiscoveryModule } from '@nestjs/core';
import { OpenapiController } from './openapi.controller.js';

/** The description of every other area. */
@Module({ imports: [DiscoveryModule], controllers: [OpenapiController] })
export class OpenapiModule {}
