// @ts-check
// Runs a Rust program that was built for wasm32-unknown-unknown. Usage: node main.mjs PROGRAM.wasm
// It is given no imports, so it has no clock, thread or file. A failed assertion traps.

import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";

const path = process.argv[2];
const { instance } = await WebAssembly.instantiate(await readFile(path), {});
const main = /** @type {(count: number, values: number) => number} */ (instance.exports.main);
assert.equal(main(0, 0), 0, `${path} returned an error`);
console.log(`${path} passed`);
