import { SetMetadata } from '@nestjs/common';
import { z } from 'zod';

export const DOCUMENTATION = Symbol('documentation');

export interface Documentation {
  readonly summary: string;
  /** The very schema that the route parses its query, or else its body, with. */
  readonly fields?: z.ZodType | undefined;
}

export const Documented = (summary: string, fields?: z.ZodType): MethodDecorator =>
  SetMetadata(DOCUMENTATION, { summary, fields });

export const UNDOCUMENTED = Symbol('undocumented');

/** For pages, which are no part of the API. */
export const Undocumented = (): ClassDecorator => SetMetadata(UNDOCUMENTED, true);
