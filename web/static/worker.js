// Runs the Go library, and answers each query with its view.
importScripts("wasm_exec.js");

/** Fetches the library. It is stored compressed, as not every host compresses WebAssembly. */
async function download() {
  const response = await fetch("explore.wasm.gzip");
  if (!response.ok || !response.body) {
    throw new Error(`the server answered ${response.status}`);
  }
  const total = Number(response.headers.get("Content-Length"));
  let loaded = 0;
  const counter = new TransformStream({
    transform(chunk, output) {
      loaded += chunk.length;
      postMessage({ loaded, total });
      output.enqueue(chunk);
    },
  });
  const bytes = response.body.pipeThrough(counter).pipeThrough(new DecompressionStream("gzip"));
  return new Response(bytes).arrayBuffer();
}

async function start() {
  const go = new Go();
  go.run((await WebAssembly.instantiate(await download(), go.importObject)).instance);
}

/** @type {Promise<void> | undefined} */
let ready;

self.onmessage = async (/** @type {MessageEvent<string>} */ event) => {
  try {
    ready ??= start();
    await ready;
    postMessage({ view: JSON.parse(photozView(event.data)) });
  } catch (error) {
    postMessage({ failure: String(error) });
  }
};
