import { z } from 'zod';
import { MulticastAddress, Permission } from './directory.js';
import { Id, Time } from './input.js';
import { Location } from './location.js';
import { Codec } from './media.js';

/** All that a device must know to work with no server in reach. */
export const OffNetworkProfile = z
  .object({
    userId: z.string(),
    issuedAt: z.string(),
    priority: z.int().min(0).max(255),
    permissions: z.array(Permission),
    emergencyGroup: z.string().nullable(),
    imminentPerilGroup: z.string().nullable(),
    selectedGroup: z.string().nullable(),
    groups: z.array(
      z.object({
        id: z.string(),
        multicastAddress: MulticastAddress,
        codec: Codec,
        receiveOnly: z.boolean(),
        allowEmergency: z.boolean(),
        allowImminentPeril: z.boolean(),
        allowAlert: z.boolean(),
        emergencyTimeoutMs: z.int().nullable(),
        imminentPerilTimeoutMs: z.int().nullable(),
        maxTalkMs: z.int(),
      }),
    ),
  })
  .meta({ id: 'OffNetworkProfile' });
export type OffNetworkProfile = z.infer<typeof OffNetworkProfile>;

/** One entry of a device's journal. */
export const OffNetworkRecord = z
  .object({
    id: z.uuid(),
    groupId: Id,
    type: z.enum(['imminent-peril', 'emergency', 'alert']),
    change: z.enum(['started', 'ended']),
    raisedAt: z
      .int()
      .min(0)
      .max(2 ** 40 - 1)
      .meta({
        description:
          'The last call type change time with which it was raised, in seconds. It names the episode.',
      }),
    source: z.enum(['own', 'witnessed']).meta({ description: "`own`: an act of this device's user." }),
    userId: Id.optional().meta({
      description: 'Who raised it, or who ended it. Nobody ends what times out.',
    }),
    cause: z.enum(['cancelled', 'timeout', 'superseded']).optional(),
    location: Location.optional(),
    deviceTime: Time,
    recordedBy: Id.optional().meta({
      description: "The device's user. An upload by anyone else is refused whole.",
    }),
  })
  .meta({ id: 'OffNetworkRecord' });
export type OffNetworkRecord = z.infer<typeof OffNetworkRecord>;

export const recordsPerUpload = 200;

/** Each record is judged by itself, so that a broken one keeps no other from the trail. */
export const OffNetworkUpload = z.strictObject({ records: z.array(z.unknown()).max(recordsPerUpload) });

export const UploadResult = z.object({
  accepted: z.int(),
  duplicates: z.int(),
  rejected: z.array(z.object({ index: z.int(), detail: z.string() })),
});
export type UploadResult = z.infer<typeof UploadResult>;

/** An off-network episode of which no device has yet reported the end. */
export const OpenOffNetwork = z
  .object({
    episodeId: z.string(),
    groupId: z.string(),
    type: OffNetworkRecord.shape.type,
    initiator: z.string(),
    deviceTime: z.string(),
    location: Location.optional(),
  })
  .meta({ id: 'OpenOffNetwork' });
export type OpenOffNetwork = z.infer<typeof OpenOffNetwork>;
