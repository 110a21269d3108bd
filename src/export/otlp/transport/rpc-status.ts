/** What the exporter uses of a `google.rpc.Status`, the body of OTLP's errors. */
export interface RpcStatus {
  readonly message: string | undefined;
  readonly retryAfterMs: number | undefined;
}

type Field = readonly [number: number, value: number | Buffer];

const WIRE = { varint: 0, lengthDelimited: 2 };

/** The fields of a protobuf message, up to the first that is malformed or of a type that a Status lacks. */
function* fieldsOf(message: Buffer): Generator<Field> {
  let offset = 0;
  const varint = (): number => {
    for (let value = 0, scale = 1; offset < message.length; scale *= 128) {
      const byte = message.readUInt8(offset++);
      value += (byte % 128) * scale;
      if (byte < 128) return value;
    }
    return Number.NaN;
  };
  while (offset < message.length) {
    const [tag, value] = [varint(), varint()];
    const number = Math.floor(tag / 8);
    if (tag % 8 === WIRE.varint && Number.isFinite(value)) {
      yield [number, value];
    } else if (tag % 8 === WIRE.lengthDelimited && offset + value <= message.length) {
      yield [number, message.subarray(offset, offset + value)];
      offset += value;
    } else {
      return;
    }
  }
}

function valuesOf(message: Buffer | undefined, wanted: number): (number | Buffer)[] {
  return [...(message ? fieldsOf(message) : [])].flatMap(([number, value]) =>
    number === wanted ? [value] : [],
  );
}

const bytesIn = (message: Buffer | undefined, field: number): Buffer[] =>
  valuesOf(message, field).filter((value) => typeof value !== 'number');

const numberIn = (message: Buffer, field: number): number =>
  valuesOf(message, field).find((value) => typeof value === 'number') ?? 0;

/** Status is {2: message, 3: Any}, Any is {1: type, 2: value}, and RetryInfo is {1: {1: seconds, 2: nanos}}. */
export function decodeRpcStatus(status: Buffer): RpcStatus {
  const retryInfo = bytesIn(status, 3).find((any) =>
    `${bytesIn(any, 1)[0]}`.endsWith('/google.rpc.RetryInfo'),
  );
  const [delay = Buffer.alloc(0)] = bytesIn(bytesIn(retryInfo, 2)[0], 1);
  return {
    message: bytesIn(status, 2)[0]?.toString(),
    retryAfterMs: retryInfo && numberIn(delay, 1) * 1000 + numberIn(delay, 2) / 1e6,
  };
}
