// Each edit, with the real ssh agreeing on the result.

import { chmodSync } from "node:fs";
import { TRUSTDESK } from "../support/sandbox";
import { hashed, makeKey, randomKey } from "../support/ssh";
import { expect, test } from "../support/test";

async function expectVerdict(box, ssh, host, verdict) {
  const { stdout } = await box.trustdesk(
    "hosts",
    "check",
    host,
    "--key",
    ssh.hostKey.line,
    "--json",
  );
  expect([JSON.parse(stdout).verdict, await ssh.verdict(host)]).toEqual([verdict, verdict]);
}

test("trust adds a new host, hashed if ssh would, and never a second key", async ({
  box,
  plainSsh: ssh,
}) => {
  box.write(ssh.config, `HashKnownHosts yes\n${box.read(ssh.config)}`);
  await box.json("hosts", "trust", " Root@WEB ", "--key", `${ssh.hostKey.line} comment\r\n`);
  await expectVerdict(box, ssh, "web", "trusted");
  const saved = ssh.saved;
  expect(saved).toMatch(/^\|1\|/);
  expect(await box.json("hosts", "list")).toMatchObject([
    { host: "web", naming: "hashed", keys: [{ first_seen: expect.any(Number) }] },
  ]);

  expect(await box.json("hosts", "trust", "web", "--key", ssh.hostKey.line)).toMatchObject({
    id: null,
    files: [],
  });
  expect(await box.trustdesk("hosts", "trust", "web", "--key", randomKey())).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("hosts replace"),
  });
  expect(
    (
      await box.trustdesk(
        "hosts",
        "trust",
        "db",
        "--key",
        randomKey(),
        "--fingerprint",
        ssh.hostKey.fingerprint,
      )
    ).code,
  ).toBe(2);
  await box.json("hosts", "trust", "db", "--key", randomKey(), "--dry-run");
  expect(ssh.saved).toBe(saved);
});

test("forget leaves other names, and says that a wildcard still matches", async ({
  box,
  plainSsh: ssh,
}) => {
  const key = ssh.hostKey.line;
  ssh.saved = `a,b ${key}\n${hashed("a")} ${key}\nx.corp ${key}\n*.corp ${key}\n`;
  await box.json("hosts", "forget", "a");
  await expectVerdict(box, ssh, "a", "unknown");
  await expectVerdict(box, ssh, "b", "trusted");

  box.write("system_hosts", `x.corp ${randomKey()}\n`);
  const { stdout } = await box.trustdesk("hosts", "forget", "x.corp");
  expect(stdout).toContain("Line 3 of ~/.ssh/known_hosts still matches x.corp");
  expect(stdout).toContain("Line 1 of ~/system_hosts still matches");
  await expectVerdict(box, ssh, "x.corp", "trusted");

  await box.json("hosts", "forget", "*.corp");
  expect(ssh.saved).toBe(`b ${key}\n`);
  expect((await box.trustdesk("hosts", "forget", "--line", "2")).stderr).toContain("has no line 2");
});

test("replace starts from the warning, needs proof, and settles it", async ({
  box,
  ssh,
  daemon,
}) => {
  const old = randomKey();
  const before = (ssh.saved = `web,db ${old}\nweb ${(await makeKey(box, "ecdsa")).line}\n`);
  await ssh.connect("web").ended;

  const unproved = await box.trustdesk("hosts", "replace", "web");
  expect(unproved).toMatchObject({ code: 2, stderr: expect.stringContaining(`1 - web,db ${old}`) });
  expect((await box.trustdesk("hosts", "replace", "web", "--fingerprint", randomKey())).code).toBe(
    2,
  );
  expect((await box.trustdesk("hosts", "replace", "web", "--fingerprint", "SHA256:abc")).code).toBe(
    1,
  );
  expect(ssh.saved).toBe(before);

  await box.json("hosts", "replace", "web", "--fingerprint", ` ${ssh.hostKey.fingerprint}= `);
  expect(ssh.saved).toBe(`db ${old}\nweb ${ssh.hostKey.line}\n`);
  await expectVerdict(box, ssh, "web", "trusted");
  await daemon.printed(/"outcome":"resolved"/);
});

// Under setsid, stdin is a terminal but there is no controlling one.
test.for(["env", "setsid --wait"])(
  "on a terminal under %s, replace shows the lines and then asks",
  async (wrapper, { box, plainSsh: ssh }) => {
    ssh.saved = `web ${randomKey()}\n`;
    const terminal = box.onTerminal(
      `${wrapper} ${TRUSTDESK} hosts replace web --key '${ssh.hostKey.line}'`,
    );
    await terminal.printed(/1 - web [^]*\+ web [^]*Paste the new key's fingerprint/);
    terminal.type("unverified\n");
    expect((await terminal.ended).code).toBe(0);
    await expectVerdict(box, ssh, "web", "trusted");
  },
);

test.for([["web"], ["--key", "KEY"], ["--key", "FINGERPRINT"]])(
  "revoke %j binds every host, and nothing overrules it",
  async (args, { box, plainSsh: ssh }) => {
    const { line, fingerprint } = ssh.hostKey;
    ssh.saved = `${hashed("web")} ${line}\nother ${randomKey()}\n`;
    const before = ssh.saved;
    await box.json(
      "hosts",
      "revoke",
      ...args.map((arg) => ({ KEY: line, FINGERPRINT: fingerprint })[arg] ?? arg),
    );
    for (const host of ["web", "anywhere"]) await expectVerdict(box, ssh, host, "revoked");

    for (const command of [
      ["trust", "new"],
      ["replace", "other", "--acknowledge"],
      ["authority", "*"],
    ]) {
      expect(await box.trustdesk("hosts", ...command, "--key", line)).toMatchObject({
        code: 2,
        stderr: expect.stringContaining("is revoked"),
      });
    }
    await box.json("hosts", "revoke", "--key", line);
    expect(ssh.saved).toBe(`${before}@revoked * ${line}\n`);
  },
);

test("an authority vouches for its hosts only", async ({ box, plainSsh: ssh }) => {
  const authority = await makeKey(box);
  await box.output("ssh-keygen", "-qh", "-s", authority.file, "-I", "test", ssh.hostKey.file);
  ssh.present(ssh.hostKey, `HostCertificate ${ssh.hostKey.file}-cert.pub`);
  await box.json("hosts", "authority", "*.Corp, !test.corp", "--key", authority.line);
  expect(ssh.saved).toBe(`@cert-authority *.corp,!test.corp ${authority.line}\n`);
  expect([await ssh.verdict("web.corp"), await ssh.verdict("test.corp")]).toEqual([
    "trusted",
    "unknown",
  ]);
  expect((await box.trustdesk("hosts", "forget", "*.corp")).stdout).toContain("is an authority");
  expect((await box.trustdesk("hosts", "authority", "!all", "--key", authority.line)).code).toBe(1);
});

test("edits are undone one by one, after ssh has appended", async ({ box, plainSsh: ssh }) => {
  const before = (ssh.saved = `# mine\r\na,b ${ssh.hostKey.line}\r\nc ssh-future AAAA\n`);
  await box.json("hosts", "forget", "a");
  await box.json("hosts", "trust", "d", "--key", randomKey());
  const { id } = await box.json("hosts", "replace", "b", "--key", randomKey(), "--acknowledge");
  await ssh.connect("late", "StrictHostKeyChecking=accept-new").ended;
  await expectVerdict(box, ssh, "b", "changed");

  expect((await box.trustdesk("hosts", "undo", `${id - 2}`)).stderr).toContain(
    "Undo the later change first",
  );
  for (let edit = 0; edit < 3; edit++) await box.json("hosts", "undo");
  expect(ssh.saved).toBe(`${before}late ${ssh.hostKey.line}\n`);
  await expectVerdict(box, ssh, "a", "trusted");
  expect((await box.trustdesk("hosts", "undo")).stderr).toContain("no edit to undo");
  expect((await box.trustdesk("hosts", "undo", `${id}`)).stderr).toContain("undone already");
});

test("a trust given in a prompt can be undone too", async ({ box, ssh, daemon }) => {
  const connection = ssh.connect("web");
  await daemon.printed(/opened/);
  await box.json("approve", `${(await box.request()).id}`);
  await connection.ended;
  await box.json("hosts", "undo");
  await expectVerdict(box, ssh, "web", "unknown");
});

test("a read-only file gets a clear message and no record", async ({ box, plainSsh: ssh }) => {
  ssh.saved = `web ${randomKey()}\n`;
  chmodSync(ssh.knownHosts, 0o444);
  expect(await box.trustdesk("hosts", "forget", "web")).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/read-only.*Nix/),
  });
  expect(await box.json("log")).toEqual([]);
});

test("undo and revoke claim no more than they did", async ({ box, plainSsh: ssh }) => {
  await box.json("hosts", "trust", "web", "--key", ssh.hostKey.line);
  await box.output("ssh-keygen", "-Hf", ssh.knownHosts);
  expect(await box.trustdesk("hosts", "undo")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("has changed since"),
  });

  await box.json("hosts", "forget", "web");
  ssh.saved = `web ${randomKey()}\n`;
  expect((await box.trustdesk("hosts", "undo", "--dry-run")).stdout).toContain("beside it");

  box.write(ssh.config, `Host work\n  UserKnownHostsFile ~/work_hosts\n${box.read(ssh.config)}`);
  expect((await box.trustdesk("hosts", "revoke", "web")).stdout).toContain(
    "other files: ~/work_hosts",
  );
});

test("edits and approvals at the same time do not wait for each other", async ({
  box,
  ssh,
  daemon,
}) => {
  const hosts = ["a", "b", "c", "d", "e", "f"];
  for (const host of hosts) await ssh.connect(host, "BatchMode=yes").ended;
  const both = (host, index) => [
    box.json("approve", `${index + 1}`),
    box.json("hosts", "trust", `${host}2`, "--key", randomKey()),
  ];
  await Promise.all(hosts.flatMap(both));
  expect([ssh.saved.match(/\n/g).length, daemon.stderr]).toEqual([12, ""]);
});
