import { Module } from '@nestjs/common';
import { FederationModule } from '../federation.module.js';
import { KeyVerifier } from './key-verifier.js';
import { SignedReaders } from './signed-readers.js';

/** Finds out who signed a request or a document. */
@Module({ imports: [FederationModule], providers: [KeyVerifier, SignedReaders], exports: [KeyVerifier, SignedReaders] })
export class SignaturesModule {}
