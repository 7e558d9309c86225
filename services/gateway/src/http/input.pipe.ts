import { readInput, unwrap } from '@mcptt/contracts';
import { Host } from '@mcptt/runtime';
import { Injectable, type ArgumentMetadata, type PipeTransform } from '@nestjs/common';
import { z } from 'zod';

/** Validates each parameter that has a schema, which is also what OpenAPI shows of it. */
@Injectable()
export class InputPipe implements PipeTransform {
  constructor(private readonly host: Host) {}

  transform(value: unknown, { type, data: name, schema }: ArgumentMetadata): unknown {
    // A POST with nothing to say needs no body.
    const input = type === 'body' && value === undefined ? {} : value;
    if (!(schema instanceof z.ZodType)) return input;
    return unwrap(readInput(schema, input, this.host.settings.domain, name ?? type));
  }
}
