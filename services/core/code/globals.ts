import { runInNewContext } from "node:vm";

/** Those of Node 20. The client's own global object will not do, as programs and test runners add to it. */
const NODE_GLOBALS = `AbortController AbortSignal Blob BroadcastChannel Buffer ByteLengthQueuingStrategy CompressionStream
  CountQueuingStrategy Crypto CryptoKey CustomEvent DOMException DecompressionStream Event EventTarget File FormData
  Headers MessageChannel MessageEvent MessagePort Performance PerformanceEntry PerformanceMark PerformanceMeasure
  PerformanceObserver ReadableStream Request Response SubtleCrypto TextDecoder TextDecoderStream TextEncoder
  TextEncoderStream TransformStream URL URLSearchParams WritableStream atob btoa clearImmediate clearInterval
  clearTimeout console crypto fetch global performance process queueMicrotask setImmediate setInterval setTimeout
  structuredClone`;

let globals: Set<string> | undefined;

/** Whether every executor has this global. `eval` is left out because it can reach variables that no parser sees. */
export function isStandardGlobal(name: string): boolean {
  globals ??= new Set([...runInNewContext("Object.getOwnPropertyNames(globalThis)"), ...NODE_GLOBALS.split(/\s+/)]);
  return name !== "eval" && globals.has(name);
}

/** Bound functions look native too. */
export function isNative(fn: object): boolean {
  return /^function [^{]*\{\s*\[native code\]\s*\}$/.test(Function.prototype.toString.call(fn));
}
