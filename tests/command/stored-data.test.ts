import { cpSync } from "node:fs";
import { resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { TRUSTDESK } from "../support/sandbox";
import { decide } from "../support/socket";
import { expect, test } from "../support/test";

// Never change this folder: every later release must open it. Add another for a new format.
test("a data folder of store format 4 and vault format 1 opens whole", async ({ box }) => {
  cpSync(resolve(import.meta.dirname, "../data/home"), box.path("data"), { recursive: true });
  box.env.TRUSTDESK_PASSPHRASE_FILE = box.write("passphrase", "fixture");

  const key = (await box.json("keys", "list")).find(({ name }) => name === "laptop");
  await box.json("keys", "export", "laptop", "-o", "exported");
  expect(await box.output("ssh-keygen", "-lf", "exported")).toContain(key.fingerprint);
  expect(await box.json("settings")).toMatchObject({ prompt_seconds: 45 });
  expect(await box.json("relays", "list")).toMatchObject([{ name: "office" }]);
  expect(await box.json("xftp", "list")).toMatchObject([
    { has_password: true, last: { verdict: "accept" } },
  ]);
  expect(await box.json("wyseman", "list")).toMatchObject([{ name: "ada@localhost:1025" }]);
  expect(await box.output(TRUSTDESK, "clients", "list")).toContain("approved");
  expect((await box.json("log")).at(-1)).toMatchObject({
    id: 1,
    title: "Trust host",
    undoable: true,
  });
});

test("no acknowledged decision is lost in 200 kills", { timeout: 300_000 }, async ({ box }) => {
  const acknowledged = [];
  for (let round = 0; round < 200; round++) {
    const daemon = await box.daemon();
    const work = ["approve", "deny", "approve"].map(async (choice, worker) => {
      for (let turn = 0; ; turn++) {
        const name = `h${round}-${worker}-${turn}`;
        const id = await decide(box, name, choice);
        if (!id) return;
        acknowledged.push({ id, name, choice });
      }
    });
    await sleep(round % 50);
    daemon.child.kill("SIGKILL");
    await Promise.all([daemon.ended, ...work]);
  }

  const outcomes = new Map(
    (await box.json("log", "-n", "100000")).map(({ id, outcome }) => [id, outcome]),
  );
  const saved = new Set(box.read("hosts").match(/^\S+/gm));
  const lost = acknowledged.filter(
    ({ id, name, choice }) =>
      outcomes.get(id) !== (choice === "approve" ? "approved" : "denied") ||
      saved.has(name) !== (choice === "approve"),
  );
  expect([lost, acknowledged.length > 0]).toEqual([[], true]);
  expect(await box.json("hosts", "audit", "--known-hosts", "hosts")).toEqual([]);
});
