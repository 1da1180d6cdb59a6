// strace stops the command at each of its steps in turn, as a crash or a full disk would.

import { readdirSync } from "node:fs";
import { TRUSTDESK } from "../support/sandbox";
import { randomKey } from "../support/ssh";
import { expect, test } from "../support/test";

const filler = Array.from({ length: 200 }, (_, n) => `host${n} ${randomKey()}\n`).join("");
const key = randomKey();
const [OLD, NEW] = [`${filler}a,b ${key}\n${filler}`, `${filler}b ${key}\n${filler}`];

test.for([
  ["signal=KILL", "write"],
  ["signal=KILL", "fsync"],
  ["signal=KILL", "rename"],
  ["signal=KILL", "pwrite64"],
  ["error=ENOSPC", "write"],
  ["error=ENOSPC", "fsync"],
  ["error=ENOSPC", "rename"],
  ["error=ENOSPC", "pwrite64"],
])("%s at each %s leaves the file whole and the edit undoable", async ([fault, call], { box }) => {
  const file = box.write("hosts/known_hosts", OLD);
  await box.json("log");
  const calls = call === "rename" ? "/^rename" : call;
  let step = 1;
  for (; ; step++) {
    const inject = [
      "-o",
      "trace",
      "-e",
      `trace=${calls}`,
      "-e",
      `inject=${calls}:${fault}:when=${step}`,
    ];
    const { code } = await box.run("strace", [
      ...inject,
      TRUSTDESK,
      "hosts",
      "forget",
      "a",
      "--known-hosts",
      file,
    ]);
    expect(code === 0 ? [NEW] : [OLD, NEW]).toContain(box.read(file));

    await box.trustdesk("hosts", "undo", "--known-hosts", file);
    expect(box.read(file) === OLD, `undoing step ${step}`).toBe(true);
    if (!/INJECTED|SIGKILL/.test(box.read("trace"))) break;
  }
  expect(step).toBeGreaterThan(1);
  expect(readdirSync(box.path("hosts"))).toEqual(["known_hosts"]);
});

test("parallel commands and an appending ssh lose nothing", async ({ box, plainSsh: ssh }) => {
  const names = (prefix) => Array.from({ length: 10 }, (_, n) => `${prefix}${n}`);
  ssh.saved = names("old")
    .map((name) => `${name} ${key}\n`)
    .join("");
  await Promise.all([
    ...names("old").map((name) => box.json("hosts", "forget", name)),
    ...names("new").map((name) => box.json("hosts", "trust", name, "--key", key)),
    ...names("ssh").map(
      (name) => ssh.connect(name, "StrictHostKeyChecking=accept-new", "UpdateHostKeys=no").ended,
    ),
  ]);
  expect(ssh.saved.match(/^\S+/gm).sort()).toEqual([...names("new"), ...names("ssh")]);
});
