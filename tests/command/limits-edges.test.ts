// Where a limit or an odd input could cost data or memory, or get the wrong words.

import { statSync } from "node:fs";
import { capped, MiB } from "../support/limits";
import { randomKey } from "../support/ssh";
import { expect, test } from "../support/test";

test("no edit takes known_hosts past the size that can be read and undone", async ({ box }) => {
  const file = box.write("hosts", Buffer.alloc(256 * MiB, `${"#".repeat(MiB - 1)}\n`));
  const trust = ["trust", "web", "--key", randomKey()];
  const { code, stderr } = await capped(box, "hosts", "--known-hosts", file, ...trust);
  expect(statSync(file).size).toBe(256 * MiB);
  expect([code, stderr]).toEqual([1, expect.stringContaining("256 MiB")]);
});
