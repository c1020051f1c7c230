// Requests to the daemon.

const ARRAYS = { float32: Float32Array, uint16: Uint16Array, uint8: Uint8Array };
const RETRY_MS = 500;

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

/** Reads the frame that `replies.py` writes: a JSON header, and the arrays that it lists. */
export async function askFrame(route, parameters) {
  const buffer = await (await request(route, parameters, 60_000)).arrayBuffer();
  const size = new DataView(buffer).getUint32(0, true);
  const { arrays, fields } = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, size)));
  for (const [name, [type, offset, length]] of Object.entries(arrays)) {
    fields[name] = new ARRAYS[type](buffer, 4 + size + offset, length);
  }
  return fields;
}

/** The request parameters for the layer or the service that an answer is about. */
export const domainOf = ({ layer, service }) => (service ? { service } : { layer });

export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** Lets a request fail quietly, since the pulse reports a lost daemon. A bug still surfaces. */
export function shrug(error) {
  const offline = error instanceof TypeError && /fetch|network|load failed/i.test(error.message);
  if (!(offline || error instanceof Refusal || error instanceof DOMException)) reportError(error);
}

/** Wraps `load` so that one runs at a time, and all the calls made meanwhile become one more. */
export function coalesced(load) {
  let [wanted, busy] = [false, false];
  return async () => {
    wanted = true;
    if (busy) return;
    busy = true;
    while (wanted) {
      wanted = false;
      const start = performance.now();
      await load().catch((error) => {
        shrug(error);
        wanted = true;
        return pause(RETRY_MS);
      });
      // A rest leaves time for the daemon's other viewers, and a slow machine time for the pointer.
      await pause(Math.min(Math.max((performance.now() - start) / 2, 50), 150));
    }
    busy = false;
  };
}
