// The package, unpacked away from the checkout.

import { existsSync, rmSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { TRUSTDESK, until } from "../support/sandbox";
import { expect, test } from "../support/test";

test("the package does the main job, and ssh outlives an upgrade and a removal", async ({
  box,
  plainSsh: ssh,
  desktop,
}) => {
  const script = resolve(import.meta.dirname, "../../scripts/package");
  const build = {
    TRUSTDESK_PROFILE: process.env.TRUSTDESK_PROFILE ?? "debug",
    CARGO_TARGET_DIR: dirname(dirname(TRUSTDESK)),
  };
  const deb = (await box.start(script, [], build).ended).stdout.trim();
  expect(await box.output("dpkg-deb", "--field", deb, "Depends")).toMatch(
    /libwebkit2gtk.*openssh-client/,
  );
  const unpack = () => box.output("dpkg-deb", "--extract", deb, "root");
  await unpack();
  const shared = [
    "applications/trustdesk.desktop",
    "man/man1/trustdesk.1.gz",
    "bash-completion/completions/trustdesk",
  ];
  expect(shared.filter((file) => !existsSync(box.path(`root/usr/share/${file}`)))).toEqual([]);
  expect(await box.output("zcat", "root/usr/share/man/man1/trustdesk.1.gz")).toContain(
    ".SS trustdesk hosts forget",
  );

  const command = box.path("root/usr/bin/trustdesk");
  expect(await box.output("ldd", command)).not.toMatch(/gtk|webkit/);
  await box.output(command, "setup", "ssh");
  box.start(`${command}-app`, ["--hidden"]);
  await until("the app", async () =>
    (await box.run(command, ["doctor"])).stdout.includes("the app is running"),
  );

  await unpack();
  const connection = ssh.connect("new");
  await expect.poll(() => desktop.hasWindow()).toBe(true);
  await desktop.closeWindow();
  expect((await connection.ended).stderr).toContain("the prompt was closed");

  rmSync(box.path("root"), { recursive: true });
  ssh.saved = `known ${ssh.hostKey.line}\n`;
  expect((await ssh.connect("known").ended).code).toBe(0);
});
