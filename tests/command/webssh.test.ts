// Through the stand-in gateway to the real sshd. The crate replays the real gateway's captures.

import { PASSWORD, passwordHost, realHost } from "../support/gateway";
import { TRUSTDESK } from "../support/sandbox";
import { makeKey, randomKey } from "../support/ssh";
import { expect, test } from "../support/test";

const login = (ssh, { gateway, target }) => ["webssh", gateway.url, target, "-i", ssh.client.file];

const onTerminal = (box, args) =>
  box.onTerminal([TRUSTDESK, ...args].map((arg) => `'${arg}'`).join(" "));

test.for([
  { stored: "none", flags: [], answer: "reject" },
  { stored: "none", flags: ["--accept-unknown"], answer: "accept" },
  { stored: "none", flags: ["--accept-unknown", "--strict-host-keys"], answer: "reject" },
  { stored: "none", flags: ["--fingerprint", "RIGHT", "--strict-host-keys"], answer: "trusted" },
  { stored: "none", flags: ["--fingerprint", "PADDED"], answer: "trusted" },
  { stored: "same", flags: [], answer: "trusted" },
  { stored: "same", flags: ["--fingerprint", "WRONG", "--accept-unknown"], answer: "reject" },
  { stored: "other", flags: ["--fingerprint", "RIGHT", "--accept-unknown"], answer: "reject" },
  { stored: "revoked", flags: ["--fingerprint", "RIGHT", "--accept-unknown"], answer: "reject" },
])(
  "in batch mode, $stored on file and $flags give $answer",
  async ({ stored, flags, answer }, { box, plainSsh: ssh }) => {
    const host = await realHost(box);
    const { line, fingerprint } = ssh.hostKey;
    const before = {
      none: "",
      same: `${host.name} ${line}\n`,
      other: `${host.name} ${randomKey()}\n`,
      revoked: `@revoked * ${line}\n`,
    }[stored];
    const values = { RIGHT: fingerprint, PADDED: `${fingerprint}=`, WRONG: randomKey() };
    const args = [
      ...flags.map((flag) => values[flag] ?? flag),
      "--known-hosts",
      box.write("hosts", before),
    ];

    const { code, stdout, stderr } = await box.trustdesk(
      ...login(ssh, host),
      ...args,
      "--",
      "echo",
      "in",
    );
    expect([code, stdout]).toEqual(answer === "reject" ? [2, ""] : [0, "in\n"]);
    expect(host.gateway.answers).toEqual([answer]);
    expect(stderr.includes("REMOTE HOST IDENTIFICATION HAS CHANGED")).toBe(stored === "other");
    expect(stderr.includes("Host key verification failed.")).toBe(answer === "reject");
    expect(box.read("hosts")).toBe(before);
    expect(await box.json("log")).toHaveLength(1);
  },
);

test.for([
  {
    mode: "server",
    theirs: "same",
    ours: "none",
    code: 0,
    title: "known to the gateway, but not to you",
  },
  {
    mode: "server",
    theirs: "same",
    ours: "none",
    flag: "--strict-host-keys",
    code: 2,
    title: "Unknown host key refused",
  },
  {
    mode: "hybrid",
    theirs: "same",
    ours: "same",
    code: 0,
    title: "known to the gateway and to you",
  },
  { mode: "hybrid", theirs: "same", ours: "other", code: 2, title: "contradicts your known_hosts" },
  {
    mode: "hybrid",
    theirs: "other",
    ours: "same",
    code: 2,
    title: "knows this host by another key",
  },
  {
    mode: "server",
    policy: "alert",
    ours: "none",
    code: 0,
    title: "let an unknown host key through",
  },
  {
    mode: "server",
    policy: "alert",
    ours: "other",
    code: 2,
    title: "contradicts your known_hosts",
  },
  {
    mode: "server",
    policy: "alert",
    ours: "none",
    flag: `--fingerprint=${randomKey()}`,
    code: 2,
    title: "lacks the given fingerprint",
  },
  { mode: "server", policy: "reject", ours: "same", code: 2, title: "refused an unknown host key" },
  { mode: "server", policy: "prompt", ours: "same", code: 0, title: "is in your known_hosts" },
  { mode: "client", theirs: "other", ours: "same", code: 0, title: "is in your known_hosts" },
  { mode: "off", ours: "same", code: 0, title: "checks no host keys" },
  { mode: "off", ours: "same", flag: "--strict-host-keys", code: 2, title: "checks no host keys" },
])("a gateway in mode $mode: $title ($code)", async (row, { box, plainSsh: ssh }) => {
  const host = await realHost(box, { mode: row.mode, policy: row.policy ?? "prompt" });
  const keys = { same: ssh.hostKey.line, other: randomKey() };
  if (row.theirs)
    host.gateway.options.store.push({ host: "127.0.0.1", port: host.port, line: keys[row.theirs] });
  if (row.ours !== "none") ssh.saved = `${host.name} ${keys[row.ours]}\n`;

  const { code } = await box.trustdesk(
    ...login(ssh, host),
    ...(row.flag ? [row.flag] : []),
    "--",
    "true",
  );
  expect([code, host.gateway.events("exec").length]).toEqual([row.code, row.code === 0 ? 1 : 0]);
  expect(await box.json("log")).toMatchObject([{ title: expect.stringContaining(row.title) }]);
  if (row.mode === "off" && row.flag) expect(host.gateway.events("authenticate")).toEqual([]);
});

test("a changed key raises ssh's own warning in a running desk", async ({
  box,
  plainSsh: ssh,
  daemon,
}) => {
  const host = await realHost(box);
  ssh.saved = `${host.name} ${randomKey()}\n`;
  await box.trustdesk(...login(ssh, host), "--", "true");
  await daemon.printed(/"kind":"changed-host"/);
  await box.json("hosts", "replace", host.name, "--fingerprint", ssh.hostKey.fingerprint);
  expect((await box.trustdesk(...login(ssh, host), "--", "true")).code).toBe(0);
});

test("a person may take their time: it rejects, keeps asking, and connects again", async ({
  box,
  plainSsh: ssh,
}) => {
  const host = await realHost(box, { loginLimit: 6000 });
  const terminal = onTerminal(box, [...login(ssh, host), "--login-limit", "6"]);
  await terminal.printed(
    /can't be established\.\s+ssh-ed25519 key fingerprint is SHA256:\S+\s+Are you sure .* \(yes\/no\)\?/,
  );
  await terminal.printed(/Take your time/);
  terminal.type("maybe\n");
  await terminal.printed(/Please type 'yes' or 'no'/);
  terminal.type("yes\n");
  await terminal.printed(/[$#] $/);
  terminal.type("echo $((6 * 7)) ✓; exit\n");
  expect(await terminal.ended).toMatchObject({ code: 0, stdout: expect.stringContaining("42 ✓") });
  expect([host.gateway.answers, host.gateway.sockets]).toEqual([["reject", "accept"], 2]);
  expect(ssh.saved).toBe(`${host.name} ${ssh.hostKey.line}\n`);
});

test("another key on the second connection of a login is a change, not a new host", async ({
  box,
  plainSsh: ssh,
}) => {
  const [host, other] = [await realHost(box, { loginLimit: 6000 }), await makeKey(box)];
  const terminal = onTerminal(box, [
    ...login(ssh, host),
    "--login-limit",
    "6",
    "--known-hosts",
    "hosts",
  ]);
  await terminal.printed(/Take your time/);
  ssh.present(other);
  // As after "Trust once", the approved key is in no file when the gateway is dialled again.
  host.gateway.beforeSocket = () => box.write("hosts", "");
  terminal.type("yes\n");
  expect(await terminal.ended).toMatchObject({
    code: 2,
    stdout: expect.stringContaining("IDENTIFICATION HAS CHANGED"),
  });
  expect((await box.json("log"))[0]).toMatchObject({
    title: "The host key changed during the login",
    fingerprint: other.fingerprint,
  });
});

test("a no, or a gateway that goes away, ends the question", async ({ box, plainSsh: ssh }) => {
  const host = await realHost(box);
  const declined = onTerminal(box, login(ssh, host));
  await declined.printed(/yes\/no/);
  declined.type("no\n");
  expect((await declined.ended).code).toBe(2);

  const dropped = onTerminal(box, login(ssh, host));
  await dropped.printed(/yes\/no/);
  host.gateway.dropSockets();
  expect(await dropped.ended).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("was lost"),
  });
  expect(ssh.saved).toBe("");
});

test("a command's streams and status come through", async ({ box, plainSsh: ssh }) => {
  const host = await realHost(box, { maxExecBytes: 10_000 });
  ssh.saved = `${host.name} ${ssh.hostKey.line}\n`;
  const script = "printf 'out ✓'; printf err >&2; exit 7";
  expect(await box.trustdesk(...login(ssh, host), "--", script)).toEqual({
    code: 7,
    stdout: "out ✓",
    stderr: "err",
  });
  expect(await box.json(...login(ssh, host), "--", script)).toEqual({
    stdout: "out ✓",
    stderr: "err",
    status: 7,
    complete: true,
  });
  expect(await box.trustdesk(...login(ssh, host), "--", "seq 99999")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("cut short"),
  });
});

test("a shell's long output survives rekeys with an unsaved key", async ({
  box,
  plainSsh: ssh,
}) => {
  // Under 1 MiB: there ssh2 widens its window, which like input breaks a rekey that is being verified.
  ssh.present(ssh.hostKey, "RekeyLimit 256K\nForceCommand seq 120000; cat");
  const host = await realHost(box);
  const shell = box.start(TRUSTDESK, [...login(ssh, host), "--accept-unknown"]);
  await shell.printed(/\n120000\r\n/);
  expect(shell.stdout === Array.from({ length: 120_000 }, (_, n) => `${n + 1}\r\n`).join("")).toBe(
    true,
  );
  expect(host.gateway.answers.length).toBeGreaterThan(2);
});

test("password and keyboard-interactive logins, and a wrong password", async ({
  box,
  plainSsh: ssh,
}) => {
  const [plain, twoStep] = [await passwordHost(box, ssh), await passwordHost(box, ssh, "123456")];
  ssh.saved = `127.0.0.1 ${ssh.hostKey.line}\n`;
  const args = ({ gateway, target }) => [
    "webssh",
    `${gateway.url}/host/x?port=22`,
    target,
    "--",
    "echo in",
  ];
  expect((await box.trustdesk(...args(plain))).stderr).toContain("TRUSTDESK_PASSWORD");

  const terminal = onTerminal(box, args(twoStep));
  await terminal.printed(/password for me@/);
  terminal.type(`${PASSWORD}\n`);
  await terminal.printed(/Verification code:/);
  terminal.type("123456\n");
  expect(await terminal.ended).toMatchObject({
    code: 0,
    stdout: expect.not.stringContaining(PASSWORD),
  });

  box.env.TRUSTDESK_PASSWORD = PASSWORD;
  expect((await box.trustdesk(...args(plain))).stdout).toBe("in\n");
  box.env.TRUSTDESK_PASSWORD = "wrong";
  expect(await box.trustdesk(...args(plain))).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("login was refused"),
  });
});

test("a vault key goes to a gateway only after consent, and is then in use", async ({
  box,
  plainSsh: ssh,
}) => {
  box.env.TRUSTDESK_PASSPHRASE_FILE = box.write("passphrase", "open sesame");
  await box.json("keys", "import", ssh.client.file, "--name", "work");
  const { gateway, target } = await realHost(box);
  const attempt = (...flags) =>
    box.trustdesk(
      "webssh",
      gateway.url,
      target,
      "--key",
      "work",
      "--accept-unknown",
      ...flags,
      "--",
      "true",
    );

  expect(await attempt()).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("--allow-key"),
  });
  expect(gateway.sockets).toBe(0);
  expect([(await attempt("--allow-key")).code, (await attempt()).code]).toEqual([0, 0]);
  expect(await box.json("keys", "list")).toMatchObject([{ last_used: expect.any(Number) }]);
  expect(await box.trustdesk("keys", "remove", "work")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(`logins through ${gateway.url}`),
  });
  await box.json("keys", "remove", "work", "--force");
});

test("no secret leaves for a plain gateway beyond loopback unasked", async ({ box }) => {
  box.env.TRUSTDESK_PASSWORD = PASSWORD;
  expect(await box.trustdesk("webssh", "http://gateway.invalid/ssh", "me@web")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("--allow-plain"),
  });
});

test("wss needs a certificate that the given CA vouches for", async ({ box, plainSsh: ssh }) => {
  const subject = [
    "-subj",
    "/CN=gateway",
    "-addext",
    "subjectAltName=IP:127.0.0.1",
    "-addext",
    "basicConstraints=CA:false",
  ];
  await box.output(
    "openssl",
    "req",
    "-x509",
    "-newkey",
    "ed25519",
    "-nodes",
    "-keyout",
    "key.pem",
    "-out",
    "cert.pem",
    ...subject,
  );
  const host = await realHost(box, {
    tls: { key: box.read("key.pem"), cert: box.read("cert.pem") },
    prefix: "/tools",
  });
  const attempt = (...flags) =>
    box.trustdesk(...login(ssh, host), "--accept-unknown", ...flags, "--", "true");
  expect(await attempt()).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("no secure connection"),
  });
  expect((await attempt("--ca", (await makeKey(box)).file)).stderr).toContain(
    "no usable certificate",
  );
  expect((await attempt("--ca", "cert.pem")).code).toBe(0);
});
