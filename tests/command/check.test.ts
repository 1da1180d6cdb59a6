import cases from "../data/known-hosts-cases.json";
import { GITHUB_ED25519 } from "../support/keys";
import { expect, test } from "../support/test";

test.for(cases)("$name", async (vector, { box }) => {
  const file = box.write("hosts", vector.file ?? Buffer.from(vector.file_base64, "base64"));
  const { code, stdout, stderr } = await box.trustdesk(
    ...["hosts", "check", vector.host, "--port", `${vector.port}`, "--key", vector.key],
    ...["--known-hosts", file, "--json"],
  );
  expect(JSON.parse(stdout).verdict).toBe(vector.expect);
  expect(code).toBe(vector.expect === "trusted" ? 0 : 2);
  expect(stderr.includes("ssh cannot read")).toBe(vector.expect !== vector.openssh);
});

test("without a file it goes by those that ssh reads", async ({ box, plainSsh }) => {
  box.write("system_hosts", `# site\nweb ${plainSsh.hostKey.line}\n`);
  const { lines } = await box.json("hosts", "check", "root@WEB", "--key", plainSsh.hostKey.line);
  expect(lines).toMatchObject([{ file: box.path("system_hosts"), line: 2 }]);
});

test.for([
  [["web", "--key", GITHUB_ED25519, "--known-hosts", "run"], "Is a directory"],
  [["web", "--key", GITHUB_ED25519.slice(0, -8)], "cut short"],
  [["web:99999", "--key", GITHUB_ED25519], "not a port"],
  [["web"], "--key"],
])("%j is an error, not a verdict", async ([args, cause], { box }) => {
  const { code, stdout, stderr } = await box.trustdesk("hosts", "check", ...args);
  expect([code, stdout]).toEqual([1, ""]);
  expect(stderr).toContain(cause);
});
