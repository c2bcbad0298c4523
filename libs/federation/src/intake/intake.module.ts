import { Module } from '@nestjs/common';
import { FederationModule } from '../federation.module.js';
import { SignaturesModule } from '../signatures/signatures.module.js';
import { Intake } from './intake.js';
import { UnverifiedBudget } from './unverified-budget.js';

/** Stores what is posted to an inbox. */
@Module({ imports: [FederationModule, SignaturesModule], providers: [Intake, UnverifiedBudget], exports: [Intake] })
export class IntakeModule {}
