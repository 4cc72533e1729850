// What the Go runtime and web/explore give the worker.
declare function importScripts(...urls: string[]): void;
declare function photozView(query: string): string;
declare class Go {
  importObject: WebAssembly.Imports;
  run(instance: WebAssembly.Instance): Promise<void>;
}
