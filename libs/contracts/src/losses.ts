/** What a database lost of a log that it had confirmed, as after a failover to a standby that was behind. */
import { z } from 'zod';
import { limits } from './input.js';

const UndoneCommand = z
  .object({
    flowId: z.string(),
    type: z.string().meta({ description: 'Of its most telling event.' }),
    subject: z.string().meta({ description: 'The group, user or private call concerned.' }),
    actor: z.string().optional(),
    time: z.string(),
    urgent: z.boolean().meta({ description: 'It bore on an emergency, a peril or an alert.' }),
  })
  .meta({ id: 'UndoneCommand' });
export type UndoneCommand = z.infer<typeof UndoneCommand>;

export const Loss = z
  .object({
    id: z.string().meta({ description: 'The flow under which the trail has it.' }),
    service: z.string().meta({ description: 'Whose log it was.' }),
    time: z.string().meta({ description: 'When it was noticed.' }),
    events: z.int(),
    complete: z.boolean().meta({ description: 'False if more may be lost than any copy remembered.' }),
    commands: z.array(UndoneCommand).meta({
      description: `One for each flow and actor that lost an event, the urgent ones first. A frame has at most ${limits.idsPerNotification}.`,
    }),
  })
  .meta({ id: 'Loss' });
export type Loss = z.infer<typeof Loss>;
