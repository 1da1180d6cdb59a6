// `hosts check` and the hook's known-host path, beside `ssh-keygen -F`.

import { TRUSTDESK } from "../support/sandbox";
import { inSandbox, knownHosts, ms, printTable, timeCommands } from "./measure";

const FILES = [
  [100, "plain", 0.5],
  [100_000, "plain", 0.3],
  [100_000, "hashed", 0.15],
] as const;

export async function run(): Promise<void> {
  const rows: string[][] = [];
  for (const [count, spelling, target] of FILES) {
    await inSandbox(async (box) => {
      const { content, host, key } = knownHosts(count, spelling);
      const file = box.write(".ssh/known_hosts", content);
      const [peer = NaN, ...ours] = await timeCommands(box, [
        `ssh-keygen -F ${host} -f ${file}`,
        `${TRUSTDESK} hosts check ${host} --key '${key}' --known-hosts ${file}`,
        `${TRUSTDESK} ssh-hook HOSTNAME ${host} ${key}`,
      ]);
      const beside = ours.map((time) => `${ms(time)} (${(time / peer).toFixed(2)})`);
      rows.push([`${count.toLocaleString("en")} ${spelling}`, ms(peer), ...beside, `${target}`]);
    });
  }
  printTable(["Lines", "`ssh-keygen -F`", "`hosts check`", "Hook", "Target ratio"], rows);
}
