import { migration } from '@mcptt/event-store';

export const messagingMigration = migration(
  'Messaging1797600000002',
  `CREATE TABLE checkpoints (
     name text PRIMARY KEY,
     position bigint NOT NULL DEFAULT 0,
     owner uuid,
     leased_until timestamptz
   );

   CREATE TABLE parked (
     digest bytea PRIMARY KEY,
     source text NOT NULL,
     message bytea NOT NULL,
     error text NOT NULL,
     attempts integer NOT NULL DEFAULT 1,
     parked_at timestamptz NOT NULL DEFAULT now()
   );`,
);

export const consumedMigration = migration(
  'Consumed1797600000021',
  `CREATE TABLE consumed (
     source text PRIMARY KEY,
     installation text,
     held int8multirange NOT NULL DEFAULT '{}',
     reused int8multirange NOT NULL DEFAULT '{}',
     unsettled boolean NOT NULL DEFAULT false,
     recovered bigint NOT NULL DEFAULT 0,
     recovered_at timestamptz
   )`,
);
