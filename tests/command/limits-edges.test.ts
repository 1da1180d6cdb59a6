// Where a limit or an odd input could cost data or memory, or get the wrong words.

import { statSync } from "node:fs";
import { onTestFinished } from "vitest";
import { Gateway } from "../gateway";
import { capped, cappedOnEndlessPipe, expectError, MiB } from "../support/limits";
import { randomKey } from "../support/ssh";
import { expect, test } from "../support/test";
import { makeTls } from "../wyseman/certificates";

test("no edit takes known_hosts past the size that can be read and undone", async ({ box }) => {
  const file = box.write("hosts", Buffer.alloc(256 * MiB, `${"#".repeat(MiB - 1)}\n`));
  const trust = ["trust", "web", "--key", randomKey()];
  const { code, stderr } = await capped(box, "hosts", "--known-hosts", file, ...trust);
  expect(statSync(file).size).toBe(256 * MiB);
  expect([code, stderr]).toEqual([1, expect.stringContaining("256 MiB")]);
});

test("a gateway's database of over 1,000,000 rows is not cut short in silence", async ({ box }) => {
  const fill = `CREATE TABLE host_keys AS
    WITH RECURSIVE rows(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM rows WHERE n <= 1000000)
    SELECT 'web' AS host, 0 AS port, '' AS key FROM rows`;
  await box.sql(fill, "keys.db");
  expectError(await capped(box, "hosts", "import", "keys.db", "--yes"), "1,000,000");
});

test.for(["import junk.txt --yes", "audit --known-hosts junk.txt"])(
  "hosts %s refuses very many unreadable lines",
  async (line, { box }) => {
    box.write("junk.txt", "x\n".repeat(4 * MiB));
    expectError(await capped(box, "hosts", ...line.split(" ")), "over 1,000,000 lines");
  },
);

test("an import refuses a line that would grow huge when its names are taken apart", async ({
  box,
}) => {
  box.write("wide.txt", `${"a,".repeat(MiB / 8)}a ${randomKey()} ${"x".repeat(MiB / 2)}\n`);
  expectError(await capped(box, "hosts", "import", "wide.txt", "--yes"), "256 MiB");
});

test.for(["utf8", "utf16le"])("webssh reads a CA file in marked %s", async (encoding, { box }) => {
  const { key, certificate, authority } = await makeTls(box, "authority");
  const gateway = await Gateway.start({ tls: { key: box.read(key), cert: box.read(certificate) } });
  onTestFinished(() => gateway.close());
  const file = box.write("ca.pem", Buffer.from(`\ufeff${box.read(authority)}`, encoding));
  const host = `me@127.0.0.1:${await box.listen((socket) => socket.destroy())}`;
  box.env.TRUSTDESK_PASSWORD = "secret";
  const { stderr } = await capped(box, "webssh", gateway.url, host, "--ca", file);
  expect(gateway.sockets, stderr).toBe(1);
});

test("a mistyped ticket file is called missing", async ({ box }) => {
  const { code, stderr } = await capped(box, "wyseman", "enroll", "tikcet.json");
  expect([code, stderr]).toEqual([1, expect.stringMatching(/no such file/i)]);
});

test("an import from a pipe does not blame its own temporary file", async ({ box }) => {
  box.env.TMPDIR = box.home;
  const ended = await cappedOnEndlessPipe(box, "hosts", "import", "-", "--yes");
  expectError(ended, "larger than 256 MiB");
  expect(ended.stderr).not.toContain("piped-");
});
