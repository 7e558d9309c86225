/** RTCP APP packets (RFC 3550 6.7), as TS 24.380 8.1 uses them. */

export interface AppPacket {
  subtype: number;
  ssrc: number;
  name: string;
  /** A whole number of 32-bit words. */
  data: Buffer;
}

const headerBytes = 12;
const appType = 204;

/** RFC 5761 4: RTP never uses the second bytes that RTCP does, so both can share a port. */
export function isRtcp(datagram: Buffer): boolean {
  const type = datagram[1] ?? 0;
  return type >= 192 && type <= 223;
}

export function writeApp({ subtype, ssrc, name, data }: AppPacket): Buffer {
  const packet = Buffer.allocUnsafe(headerBytes + data.length);
  packet[0] = 0x80 | subtype;
  packet[1] = appType;
  packet.writeUInt16BE(packet.length / 4 - 1, 2);
  packet.writeUInt32BE(ssrc, 4);
  packet.write(name, 8, 4, 'latin1');
  data.copy(packet, headerBytes);
  return packet;
}

/** A datagram may hold several packets (8.1.1). Other kinds of RTCP are skipped, and a broken header ends it. */
export function readApps(datagram: Buffer): AppPacket[] {
  const packets: AppPacket[] = [];
  for (let start = 0; start + 4 <= datagram.length;) {
    const first = datagram.readUInt8(start);
    const end = start + 4 * (datagram.readUInt16BE(start + 2) + 1);
    if (first >> 6 !== 2 || end > datagram.length) break;
    if (datagram[start + 1] === appType && end - start >= headerBytes && !(first & 0x20)) {
      packets.push({
        subtype: first & 0x1f,
        ssrc: datagram.readUInt32BE(start + 4),
        name: datagram.toString('latin1', start + 8, start + headerBytes),
        data: datagram.subarray(start + headerBytes, end),
      });
    }
    start = end;
  }
  return packets;
}
