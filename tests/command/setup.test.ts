import {
  chmodSync,
  copyFileSync,
  lstatSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
} from "node:fs";
import { TRUSTDESK } from "../support/sandbox";
import { expect, test } from "../support/test";

const LINE = `KnownHostsCommand ${TRUSTDESK} ssh-hook %I %H %t %K\n`;

test("--print gives the bare line and writes nothing", async ({ box }) => {
  expect((await box.trustdesk("setup", "ssh", "--print")).stdout).toBe(LINE);
  expect(readdirSync(box.path(".ssh"))).toEqual([]);
});

test.for([
  ["an ordinary file", "Host web\n  User me\n"],
  ["Windows line ends and no last one", "Host web\r\n  User me"],
  ["Latin-1", Buffer.from("# caf\xe9\n", "latin1")],
  ["an empty file", ""],
])("%s gets the hook once, and comes back byte for byte", async ([, content], { box }) => {
  const config = box.write(".ssh/config", content);
  expect(await box.json("setup", "ssh")).toEqual({ installed: true, changed: true });
  expect(await box.json("setup", "ssh")).toEqual({ installed: true, changed: false });
  expect(box.read(config).split(LINE)).toHaveLength(2);
  expect(readFileSync(`${config}.before-trustdesk`)).toEqual(Buffer.from(content));

  await box.json("setup", "ssh", "--remove");
  expect(readFileSync(config)).toEqual(Buffer.from(content));
  expect(readdirSync(box.path(".ssh"))).toEqual(["config"]);
});

test("where there was no file, none is left", async ({ box }) => {
  rmSync(box.path(".ssh"), { recursive: true });
  await box.json("setup", "ssh");
  expect(lstatSync(box.path(".ssh/config")).mode & 0o777).toBe(0o600);
  await box.json("setup", "ssh", "--remove");
  expect(readdirSync(box.path(".ssh"))).toEqual([]);
});

test("a symlink and later edits survive", async ({ box }) => {
  symlinkSync(box.write("dotfiles/ssh", "User me\n"), box.path(".ssh/config"));
  await box.json("setup", "ssh");
  box.write("dotfiles/ssh", `Compression yes\n${box.read("dotfiles/ssh")}Port 2200\n`);
  await box.json("setup", "ssh", "--remove");
  expect(lstatSync(box.path(".ssh/config")).isSymbolicLink()).toBe(true);
  expect(box.read("dotfiles/ssh")).toBe("Compression yes\nUser me\nPort 2200\n");
});

test("another command, even for one host in an included file, is not displaced unasked", async ({
  box,
}) => {
  const included = box.write(
    ".ssh/work.conf",
    "Host *.corp\n  KnownHostsCommand=/usr/bin/sss_ssh_knownhosts %H\n",
  );
  box.write(".ssh/config", `Include ${included}\n`);
  expect(await box.trustdesk("setup", "ssh")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("sss_ssh_knownhosts"),
  });
  expect(box.read(".ssh/config")).not.toContain(LINE);
  await box.json("setup", "ssh", "--force");
  expect(box.read(".ssh/config")).toContain(LINE);
});

test("a read-only configuration gets advice", async ({ box }) => {
  chmodSync(box.write(".ssh/config", "User me\n"), 0o444);
  expect((await box.trustdesk("setup", "ssh")).stderr).toMatch(/read-only.*--print/);
  expect(readdirSync(box.path(".ssh"))).toEqual(["config"]);
});

test("a program moved to an awkward path takes the hook along", async ({ box, ssh, daemon }) => {
  const moved = box.write(`my "100%h" o'tools/trustdesk`, "");
  copyFileSync(TRUSTDESK, moved);
  await box.output(moved, "setup", "ssh");
  expect(box.read(ssh.config).match(/KnownHostsCommand/g)).toHaveLength(1);
  ssh.connect();
  await daemon.printed(/"event":"opened"/);
});

test("doctor says how to mend each thing", async ({ box }) => {
  const examine = async () => {
    const { code, stdout } = await box.trustdesk("doctor", "--json");
    return {
      code,
      ...Object.fromEntries(JSON.parse(stdout).map((checkup) => [checkup.name, checkup])),
    };
  };
  const missing = { health: "warning", remedy: expect.any(String) };
  expect(await examine()).toMatchObject({
    code: 1,
    ssh: { health: "ok" },
    hook: { health: "problem", remedy: "Run `trustdesk setup ssh`" },
    ...{ desk: missing, tray: missing, notifications: missing, keyring: missing },
  });

  await box.json("setup", "ssh");
  await box.daemon();
  expect(await examine()).toMatchObject({ code: 0, desk: { health: "ok" } });

  box.write("old/ssh", "#!/bin/sh\necho OpenSSH_8.2p1 >&2\n", 0o700);
  box.env.PATH = box.path("old");
  expect((await examine()).ssh).toMatchObject({
    health: "problem",
    detail: expect.stringContaining("8.5"),
  });
});
