import { TRUSTDESK } from "../support/sandbox";
import { randomKey } from "../support/ssh";
import { expect, test } from "../support/test";

test("the log is searched and filtered, and its export holds no formula", async ({
  box,
  ssh,
  daemon,
}) => {
  await ssh.connect("web", "HostKeyAlias==1+2", "BatchMode=yes").ended;
  await daemon.printed(/opened/);
  await box.json("deny", "1");
  await box.json("hosts", "trust", "100%_büro", "--key", randomKey());

  const subjects = async (...flags) =>
    (await box.json("log", ...flags)).map(({ subject }) => subject);
  expect(await subjects("--search", " %_Büro ")).toEqual(["100%_büro"]);
  expect(await subjects("--search", `${ssh.hostKey.fingerprint}`)).toEqual(["=1+2"]);
  expect([await subjects("--only", "refused"), await subjects("--only", "approved")]).toEqual([
    ["=1+2"],
    [],
  ]);

  const [head, ...rows] = (await box.output(TRUSTDESK, "log", "--csv")).trimEnd().split("\n");
  expect(head).toMatch(/^\ufeff"id","at",/);
  expect(rows.map((row) => row.split('","')[4])).toEqual(["'100%_büro", "'=1+2"]);
});
