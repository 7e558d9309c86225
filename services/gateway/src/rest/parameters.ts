import { Id, Text } from '@mcptt/contracts';
import { Param } from '@nestjs/common';

/** A user's or a group's id in the path. */
export const IdParam = (name: string): ParameterDecorator => Param(name, { schema: Id });

/** An id that the system made: a call's, a flow's or an episode's. */
export const KeyParam = (name: string): ParameterDecorator => Param(name, { schema: Text });
