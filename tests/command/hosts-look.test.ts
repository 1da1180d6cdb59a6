// Listing, searching and auditing.

import { chmodSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { DSA, GITHUB_ED25519, GITHUB_WITHDRAWN_RSA } from "../support/keys";
import { TRUSTDESK } from "../support/sandbox";
import { hashed, makeKey, randomKey } from "../support/ssh";
import { expect, test } from "../support/test";

test("one row per host, with hashed names recovered from the ssh configuration", async ({
  box,
  plainSsh: ssh,
}) => {
  const included = box.write(".ssh/more.conf", "Host build\n  HostName %h.corp\n  Port 2222\n");
  box.write(ssh.config, `Include ${included}\n${box.read(ssh.config)}`);
  ssh.saved = [`web,192.0.2.7`, "WEB", hashed("[build.corp]:2222"), hashed("secret"), "@revoked *"]
    .map((names) => `${names} ${randomKey()}\n`)
    .join("");
  box.write("system_hosts", `site ${randomKey()}\n`);

  expect(await box.json("hosts", "list")).toMatchObject([
    { host: "*", naming: "pattern", keys: [{ marker: "revoked", line: 5 }] },
    { host: "192.0.2.7", keys: [{ file: "~/.ssh/known_hosts", line: 1, system: false }] },
    { host: "[build.corp]:2222", naming: "hashed" },
    { host: "site", keys: [{ system: true }] },
    { host: "web", keys: [{ line: 1 }, { line: 2 }] },
    { host: null, naming: "hashed" },
  ]);
});

test("find takes a name, an address, a fingerprint or a key", async ({ box, plainSsh: ssh }) => {
  const { line, fingerprint } = ssh.hostKey;
  ssh.saved = `web.corp ${line}\n192.0.2.7 ${randomKey()}\n${hashed("[db]:2222")} ${randomKey()}\n*.lab ${randomKey()}\n`;
  for (const [query, host] of [
    ["EB.co", "web.corp"],
    ["192.0.2", "192.0.2.7"],
    [fingerprint, "web.corp"],
    [fingerprint.slice(15, 25), "web.corp"],
    [line, "web.corp"],
    ["ssh://me@DB:2222/", "[db]:2222"],
    ["x.lab", "*.lab"],
  ]) {
    expect(await box.json("hosts", "find", query), query).toMatchObject([{ host }]);
  }
  expect(await box.trustdesk("hosts", "find", "nowhere", "--json")).toMatchObject({
    code: 2,
    stdout: "[]\n",
  });
});

test("audit finds each fault, and the commands that it prints mend them", async ({
  box,
  plainSsh: ssh,
}) => {
  const short = await makeKey(box, "rsa", "-b", "1024");
  const [twice, current, wrapped] = [randomKey(), randomKey(), randomKey()];
  const sound = [`github.com ${GITHUB_ED25519}`, `twice ${twice}`, `rotated ${current}`];
  ssh.saved = [
    `\ufeffweb ${ssh.hostKey.line}`,
    `${hashed("gitlab.com")} ${randomKey()}`,
    `${hashed("140.82.121.3")} ${GITHUB_WITHDRAWN_RSA}`,
    `old ${short.line}`,
    `older ${DSA}`,
    `rotated ${randomKey()}`,
    ...sound,
    `TWICE ${twice}`,
    `wrapped ${wrapped.slice(0, 40)}\n${wrapped.slice(40)}`,
    "cut ssh-ed25519 AAAAC3Nz\n",
  ].join("\n");
  chmodSync(ssh.knownHosts, 0o666);

  const { code, stdout } = await box.trustdesk("hosts", "audit", "--json");
  expect(code).toBe(2);
  expect(
    JSON.parse(stdout)
      .map(({ kind, lines }) => `${kind} ${lines}`)
      .sort(),
  ).toEqual([
    "broken 13",
    "conflict 6",
    "contradicts-published 2",
    "duplicate 10",
    "encoding 1",
    "permissions ",
    "weak 4",
    "weak 5",
    "withdrawn 3",
    "wrapped 11,12",
  ]);
  expect(await ssh.verdict("web")).toBe("unknown");

  box.env.PATH += `:${dirname(TRUSTDESK)}`;
  for (let round = 0; round < 10; round++) {
    const fix = (await box.trustdesk("hosts", "audit")).stdout.match(/Fix: (.*)/);
    if (fix) await box.output("sh", "-c", fix[1]);
  }
  expect(await box.json("hosts", "audit")).toEqual([]);
  expect(ssh.saved).toBe([`web ${ssh.hostKey.line}`, ...sound, `wrapped ${wrapped}\n`].join("\n"));
  expect([statSync(ssh.knownHosts).mode & 0o777, await ssh.verdict("web")]).toEqual([
    0o644,
    "trusted",
  ]);
});

test("a UTF-16 file is repaired before it is edited, and ssh then reads it", async ({
  box,
  plainSsh: ssh,
}) => {
  ssh.saved = Buffer.from(`\ufeffweb ${ssh.hostKey.line}\r\ndb ${randomKey()}\r\n`, "utf16le");
  expect((await box.trustdesk("hosts", "forget", "db")).stderr).toContain("hosts repair");
  await box.json("hosts", "repair");
  await box.json("hosts", "forget", "db");
  expect([ssh.saved, await ssh.verdict("web")]).toEqual([`web ${ssh.hostKey.line}\r\n`, "trusted"]);
});

test("loosened permissions come back with undo", async ({ box, plainSsh: ssh }) => {
  chmodSync(dirname(ssh.knownHosts), 0o777);
  const mode = () => statSync(dirname(ssh.knownHosts)).mode & 0o777;
  await box.json("hosts", "repair");
  expect(mode()).toBe(0o755);
  await box.json("hosts", "undo");
  expect(mode()).toBe(0o777);
});

test("old Mac line ends are pointed out, imported and repaired", async ({ box, plainSsh: ssh }) => {
  const mac = (ssh.saved = `# hosts\rweb ${ssh.hostKey.line}\r`);
  expect((await box.trustdesk("hosts", "list")).stderr).toContain("cannot be read");
  expect(
    (await box.json("hosts", "import", box.write("mac", mac), "--dry-run")).imported,
  ).toMatchObject([{ host: "web", fit: "new" }]);
  await box.json("hosts", "repair");
  expect([ssh.saved, await ssh.verdict("web")]).toEqual([mac.replaceAll("\r", "\n"), "trusted"]);
});
