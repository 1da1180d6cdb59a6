// Against the stand-in. The crate's own tests hold the vectors, and every misbehaviour.

import { readdirSync, readFileSync } from "node:fs";
import { connect } from "node:net";
import { TRUSTDESK, until } from "../support/sandbox";
import { expect, test } from "../support/test";
import { freePort } from "../support/window";
import { standIn } from "../support/xftp";

async function xftp(box, ...args) {
  const { code, stdout } = await box.trustdesk("xftp", ...args, "--json");
  return { code, ...JSON.parse(stdout) };
}

test.for(["ed448", "ed25519"])(
  "an honest %s server is proved in both modes, and its evidence rechecks",
  async (algorithm, { box }) => {
    const { address } = await standIn(box, "--algorithm", algorithm);
    const passed = { verdict: "accept", checklist: Array(6).fill({ passed: true }) };
    expect(await xftp(box, "verify", ` ${address}\n`, "--save", "proof.json")).toMatchObject({
      code: 0,
      verdict: "accept",
      reason: null,
      handshakes: [passed, passed],
    });
    expect(await box.json("xftp", "list")).toMatchObject([
      { address, last: { verdict: "accept" } },
    ]);
    expect(await xftp(box, "recheck", "proof.json")).toMatchObject({ code: 0, verdict: "accept" });

    const early = { ...JSON.parse(box.read("proof.json")), now: "2001-01-01T00:00:00Z" };
    expect(
      await xftp(box, "recheck", box.write("early.json", JSON.stringify(early))),
    ).toMatchObject({
      code: 2,
      verdict: "reject",
    });
  },
);

test("not offered, unreachable and a wrong identity are three results", async ({ box }) => {
  const { address } = await standIn(box, "--behaviour", "no-web");
  expect(await xftp(box, "verify", address, "--mode", "web")).toMatchObject({
    code: 1,
    reason: "web_not_offered",
  });
  expect(await xftp(box, "verify", address, "--no-pin")).toMatchObject({
    code: 0,
    handshakes: [{ reason: "web_not_offered" }, { verdict: "accept" }],
  });
  expect(await xftp(box, "verify", address.replace(/\d+$/, `${await freePort()}`))).toMatchObject({
    code: 1,
    reason: "unreachable",
  });
  const impostor = await standIn(box, "--behaviour", "impostor");
  expect(await xftp(box, "verify", impostor.address)).toMatchObject({
    code: 2,
    reason: "chain_signature",
  });
  expect(await box.json("xftp", "list")).toEqual([]);
});

test("a new leaf is only logged; another identity or a failed proof warns", async ({
  box,
  daemon,
}) => {
  let server = await standIn(box, "--keys", "keys");
  const { address } = server;
  await xftp(box, "verify", address);
  server = await server.replace("--keys", "keys", "--new-leaf");
  expect(await box.json("xftp", "check")).toMatchObject([{ verdict: "accept" }]);
  expect((await box.json("log"))[0].title).toContain("New leaf");
  expect(daemon.stdout).not.toContain("opened");

  server = await server.replace();
  expect(await xftp(box, "verify", server.address)).toMatchObject({
    code: 2,
    reason: "pinned_identity",
  });
  expect((await box.trustdesk("xftp", "check")).code).toBe(2);
  expect((await box.json("pending")).map(({ title }) => title)).toEqual([
    "Server identity has changed",
    "Server failed to prove its identity",
  ]);
  expect(await box.json("xftp", "list")).toMatchObject([
    { address, last: { reason: "fingerprint" } },
  ]);

  await box.json("xftp", "forget", "127.0.0.1");
  expect((await xftp(box, "verify", server.address)).code).toBe(0);
});

test("the schedule is off until it is turned on", async ({ box, daemon }) => {
  const server = await standIn(box, "--keys", "keys");
  await xftp(box, "verify", server.address);
  await server.replace("--keys", "keys", "--behaviour", "replay");
  expect([(await box.json("settings")).check_servers_seconds, await box.json("pending")]).toEqual([
    0,
    [],
  ]);
  await box.json("settings", "--check-servers-every", "1");
  await daemon.printed(/failed to prove its identity/);
});

test("a stalled server holds up no other", async ({ box }) => {
  const [slow, others] = [await standIn(box, "--keys", "slow"), await standIn(box, "--ports", "3")];
  for (const address of [slow.address, ...others.addresses]) await xftp(box, "verify", address);
  await slow.replace("--keys", "slow", "--behaviour", "stall");
  const checking = box.start(TRUSTDESK, ["xftp", "check"]);
  await checking.printed(/(xftp:.*\n){3}/);
  expect(checking.stdout).not.toContain(`${slow.address}:`);
});

test("a password goes to the vault, and shows nowhere", async ({ box }) => {
  const address = (await standIn(box)).address.replace("@", ":hunter2@");
  expect((await xftp(box, "verify", address)).notes.join()).toContain("was not saved");
  box.env.TRUSTDESK_PASSPHRASE_FILE = box.write("passphrase", "open sesame");
  const said = [
    await box.trustdesk("xftp", "verify", address, "--save", "data/proof.json"),
    await box.json("xftp", "list"),
    await box.json("log"),
  ];
  expect(said[1]).toMatchObject([{ has_password: true }]);
  const stored = readdirSync(box.path("data")).map((name) =>
    readFileSync(box.path(`data/${name}`), "latin1"),
  );
  expect(JSON.stringify(said) + stored.join()).not.toContain("hunter2");
});

test("a host that an address merely lists is not pinned, and each pin can be forgotten", async ({
  box,
}) => {
  const { address } = await standIn(box);
  const both = address.replace("127.0.0.1", "127.0.0.1,127.0.0.2");
  for (const one of [address, both]) expect((await xftp(box, "verify", one)).code).toBe(0);
  const stranger = (await standIn(box)).address.replace(
    /@.*/,
    `@127.0.0.2:${address.split(":").at(-1)}`,
  );
  expect((await xftp(box, "verify", stranger)).reason).toBe("unreachable");
  await box.json("xftp", "forget", both);
  expect(await box.json("xftp", "list")).toMatchObject([{ address }]);
});

test("an identity that is saved during a check refuses the one being checked", async ({ box }) => {
  const [first, second] = [await standIn(box), await standIn(box)];
  const held = [];
  const port = await box.listen((socket) => held.push(socket));
  const verify = ({ address }) =>
    xftp(box, "verify", address.replace(/\d+$/, port), "--mode", "standard");
  const pass = (socket, { address }) =>
    socket
      .pipe(connect(Number(address.split(":").at(-1)), "127.0.0.1").on("error", () => {}))
      .pipe(socket);

  const slow = verify(first);
  await until("the first check", () => held[0]);
  const quick = verify(second);
  pass(await until("the second check", () => held[1]), second);
  expect((await quick).code).toBe(0);
  pass(held[0], first);
  expect(await slow).toMatchObject({ code: 2, reason: "pinned_identity" });
});

test("a restore brings a forgotten server back, but not a replaced identity", async ({ box }) => {
  box.env.TRUSTDESK_PASSPHRASE_FILE = box.write("passphrase", "open sesame");
  const [old, forgotten] = [await standIn(box), await standIn(box)];
  for (const { address } of [old, forgotten]) await xftp(box, "verify", address);
  await box.json("backup", "old.backup");
  for (const { address } of [old, forgotten]) await box.json("xftp", "forget", address);
  const [current, added] = [await old.replace(), await standIn(box)];
  for (const { address } of [current, added]) await xftp(box, "verify", address);

  await box.json("restore", "old.backup", "--force");
  const addresses = (servers) => servers.map(({ address }) => address).sort();
  expect(addresses(await box.json("xftp", "list"))).toEqual(addresses([current, added, forgotten]));
});
