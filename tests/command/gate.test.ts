// `gate` and `clients`, between machines that share nothing but loopback.

import { readdirSync, readFileSync } from "node:fs";
import { Machine, PASSPHRASE, WireClient } from "../support/gate";
import { event } from "../support/sharing";
import { makeKey } from "../support/ssh";
import { expect, test } from "../support/test";

const refused = (why: string) => ({ code: 2, stderr: expect.stringContaining(why) });

test("a client is approved once, asks by its name, and is cut off when revoked", async ({
  box,
}) => {
  const [owner, job] = [new Machine(box, "owner"), new Machine(box, "job")];
  const { client_url: url, address } = await owner.serve();
  const first = job.start("gate", "connect", url);
  const [fingerprint] = await first.printed(/SHA256:\S+/);
  await first.printed(/waiting for the gate's owner/);
  expect(await owner.request()).toMatchObject({ kind: "new-client", fingerprint });
  await owner.answer("approve");
  expect((await first.ended).code).toBe(0);
  expect(await job.json("keys", "list")).toMatchObject([
    { fingerprint, uses: [`logging in at the gate ${address}`] },
  ]);
  await owner.json("clients", "rename", ` ${fingerprint.replace("SHA", "sha")}=`, "Deploy job");
  const other = new WireClient();
  const joining = other.logIn(url);
  await owner.answer("approve");
  await joining.ended;
  expect(await owner.run("clients", "rename", other.fingerprint, "Deploy job")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("another key is named"),
  });

  const ask = (...flags: string[]) => job.run("gate", "ask", url, "Deploy v2?\x1b[2J", ...flags);
  const yes = ask();
  expect(await owner.request()).toMatchObject({
    title: "Question from Deploy job",
    subject: "Deploy v2?\\u{1b}[2J",
  });
  await owner.answer("approve");
  expect((await yes).code).toBe(0);
  const no = ask();
  await owner.answer("deny");
  expect(await no).toMatchObject({ code: 2, stdout: expect.stringContaining('"denied"') });
  expect(await ask("--timeout=1")).toMatchObject(refused("nobody answered in time"));
  await expect.poll(() => owner.json("pending")).toEqual([]);

  expect(await job.run("gate", "ask", url, " ")).toMatchObject({ code: 1, stdout: "" });

  const live = ask();
  await owner.request();
  await owner.json("clients", "revoke", "Deploy job");
  expect(await live).toMatchObject(refused("revoked"));
  await expect.poll(() => owner.json("pending")).toEqual([]);
  const shutOut = await job.run("gate", "connect", url);
  expect(shutOut).toMatchObject(refused("revoked"));
  expect(JSON.parse(shutOut.stdout)).toEqual({ outcome: "refused", fingerprint });
  const clients = await owner.json("clients", "list");
  expect(clients.toSorted((a, b) => a.name.localeCompare(b.name))).toMatchObject([
    { name: "Client 2", fingerprint: other.fingerprint, standing: "approved" },
    { name: "Deploy job", fingerprint, standing: "revoked", last_seen: expect.any(Number) },
  ]);
  expect((await owner.run("clients", "revoke", "nobody")).code).toBe(1);
});

test("a denial, an impostor and an empty panel exit 2, and bad input exits 1", async ({ box }) => {
  const [owner, other] = [new Machine(box, "owner"), new Machine(box, "other")];
  const gate = await owner.serve();
  const empty = await other.serve("127.0.0.1:0", "--no-inbox");
  const key = await makeKey(box);
  const connect = (url: string, file = key.file) =>
    box.trustdesk("gate", "connect", url, "--key", file);

  const denied = connect(gate.client_url);
  await owner.answer("deny");
  expect(await denied).toMatchObject(refused("denied this key"));
  expect(await owner.json("clients", "list")).toMatchObject([
    { fingerprint: key.fingerprint, standing: "denied" },
  ]);
  expect(await connect(empty.client_url)).toMatchObject(refused("no user agent is online"));
  const impostor = gate.client_url.replace(gate.address, empty.address);
  expect(await connect(impostor)).toMatchObject(refused("does not match the URL"));

  expect((await connect("https://localhost")).code).toBe(1);
  for (const [file, why] of [
    [`${key.file}.pub`, "this is a public key"],
    [(await makeKey(box, "ecdsa")).file, "only Ed25519"],
  ]) {
    expect(await connect(gate.client_url, file)).toMatchObject({ ...refused(why), code: 1 });
  }
  const taken = await box.trustdesk("gate", "serve", "--listen", gate.address);
  expect(taken).toMatchObject({ ...refused("cannot listen"), code: 1 });
});

test("an agent joins once by token, approves at a sealed gate, unseals it and returns", async ({
  box,
}) => {
  const [owner, desk, second] = ["owner", "desk", "second"].map((name) => new Machine(box, name));
  await owner.json("keys", "generate", "Some key");
  const { server, url, client_url, address } = await owner.serve("127.0.0.1:0", "--no-inbox");
  const agent = await desk.attend(url);
  expect((await event(agent, "online")).vault).toBe("sealed");
  expect(await second.run("gate", "agent", url)).toMatchObject(refused("wrong, spent or expired"));

  const login = new WireClient().logIn(client_url);
  await desk.answer("approve");
  expect((await login.ended).admitted).toBe(true);
  expect((await owner.json("log"))[0]).toMatchObject({
    title: "New client, by Agent 1",
    outcome: "approved",
  });

  const unseal = (passphrase: string) =>
    desk.run("gate", "unseal", address, "--passphrase-file", box.write("typed", passphrase));
  expect(await unseal("wrong")).toMatchObject(refused("does not unseal"));
  expect((await unseal(PASSPHRASE)).code).toBe(0);
  expect((await owner.json("vault", "status")).state).toBe("unsealed");
  await expect.poll(async () => (await event(agent, "online")).vault).toBe("unsealed");
  await owner.json("vault", "seal");
  await expect.poll(async () => (await event(agent, "online")).vault).toBe("sealed");

  server.killGroup();
  await Promise.all([server.ended, event(agent, "offline")]);
  expect((await owner.serve(address, "--no-inbox")).url).toBe(client_url);
  await expect.poll(async () => (await desk.json("gate", "status")).joined[0].link).toBe("online");

  const invitation = (await desk.json("gate", "invite", address)).url;
  const invited = await second.attend(invitation);
  const fellow = (await desk.json("gate", "agents", address)).find((one) => !one.this_desk);
  await desk.json("gate", "agents", address, "--revoke", fellow.fingerprint);
  expect(await invited.ended).toMatchObject(refused("revoked"));

  const tokens = [url, invitation].map((one) => one.split("bootstrap_token=")[1]);
  for (const file of readdirSync(box.home, { recursive: true, withFileTypes: true })) {
    const content = file.isFile() ? readFileSync(`${file.parentPath}/${file.name}`, "latin1") : "";
    expect(tokens.filter((token) => content.includes(token))).toEqual([]);
  }
});

test("an answer that reaches the gate too late is not recorded as given", async ({ box }) => {
  const [owner, desk] = [new Machine(box, "owner"), new Machine(box, "desk")];
  const { url, client_url } = await owner.serve();
  const agent = await desk.attend(url);
  const login = new WireClient().logIn(client_url);
  const { id } = await desk.request();

  // Frozen, the agent meets the cancellation and the approval together, in either order.
  agent.child.kill("SIGSTOP");
  const late = desk.run("approve", String(id));
  await owner.answer("deny");
  agent.child.kill("SIGCONT");
  expect((await late).code).toBe(1);
  expect((await login.ended).admitted).toBe(false);
  await expect
    .poll(async () => (await desk.json("log"))[0])
    .toMatchObject({ id, outcome: "answered-elsewhere", decided_by: "nobody" });
});

test("200 connections of one new key make one prompt, one row and no nonce twice", async ({
  box,
}) => {
  const owner = new Machine(box, "owner");
  const { client_url: url } = await owner.serve();
  const client = new WireClient();
  const logins = Array.from({ length: 200 }, () => client.logIn(url));
  await Promise.all(logins.map(({ opened }) => opened));
  await owner.answer("approve");

  const results = await Promise.all(logins.map(({ ended }) => ended));
  expect(results.filter(({ admitted }) => admitted)).toHaveLength(200);
  expect(new Set(results.map(({ nonce }) => nonce))).toEqual(new Set(logins.keys()));
  expect((await owner.json("log")).filter(({ kind }) => kind === "new-client")).toHaveLength(1);
  expect(await owner.json("clients", "list")).toMatchObject([{ standing: "approved" }]);
});

test("a key is unproved until it signs, and no nonce returns after kill -9 or a restore", async ({
  box,
}) => {
  const owner = new Machine(box, "owner");
  const { client_url: url, address, ...first } = await owner.serve();
  const client = new WireClient();
  const silent = client.logIn(url, () => undefined);
  await owner.answer("approve");
  const nonces = [(await silent.ended).nonce];
  expect(await owner.json("clients", "list")).toMatchObject([{ standing: "unproved" }]);
  await owner.json("backup", "old.backup");

  let server = first.server;
  for (let round = 0; round < 3; round++) {
    // Killed at the tenth challenge, with the other logins under way.
    let seen = 0;
    const killing = (nonce: number) => (++seen === 10 && server.killGroup(), nonce);
    const logins = Array.from({ length: 30 }, () => client.logIn(url, killing).ended);
    nonces.push(...(await Promise.all(logins)).flatMap(({ nonce }) => nonce ?? []));
    await server.ended;
    if (round === 1) await owner.json("restore", "old.backup", "--force");
    ({ server } = await owner.serve(address));
  }
  expect(nonces.length).toBeGreaterThan(30);
  expect(new Set(nonces).size).toBe(nonces.length);

  const replayed = await client.logIn(url, () => nonces[1]).ended;
  expect(replayed).toMatchObject({ admitted: false, refusal: "bad-signature" });
  expect((await client.logIn(url).ended).admitted).toBe(true);
});
