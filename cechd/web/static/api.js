// Requests to the daemon.

const ARRAYS = { float32: Float32Array, uint16: Uint16Array, uint8: Uint8Array };

/** The daemon answered, and said no. */
export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

async function request(route, parameters, patience) {
  const given = Object.entries(parameters).filter(
    ([, value]) => value !== undefined && value !== null,
  );
  const response = await fetch(`api/${route}?${new URLSearchParams(given)}`, {
    signal: AbortSignal.timeout(patience),
  });
  if (!response.ok) throw new Refusal(response.status, (await response.text()).trim());
  return response;
}

export const ask = async (route, parameters = {}, patience = 30_000) =>
  (await request(route, parameters, patience)).json();

/** Reads the frame that `frames.py` writes: a JSON header, and the arrays that it lists. */
export async function askFrame(route, parameters) {
  const buffer = await (await request(route, parameters, 60_000)).arrayBuffer();
  const size = new DataView(buffer).getUint32(0, true);
  const { arrays, fields } = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, size)));
  for (const [name, [type, offset, length]] of Object.entries(arrays)) {
    fields[name] = new ARRAYS[type](buffer, 4 + size + offset, length);
  }
  return fields;
}

export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** Lets a request fail quietly, since the pulse reports a lost daemon. A bug still surfaces. */
export function shrug(error) {
  const offline = error instanceof TypeError && /fetch|network|load failed/i.test(error.message);
  if (!(offline || error instanceof Refusal || error instanceof DOMException)) reportError(error);
}
