// 50 MB of shell output through the stand-in gateway, beside npm's socket.io-client.

import { createHash, randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { Gateway, startSshd } from "../gateway";
import { TRUSTDESK, type Sandbox } from "../support/sandbox";
import { Ssh } from "../support/ssh";
import { inSandbox, median, ms, printTable } from "./measure";

const digest = (bytes: Uint8Array): string => createHash("sha256").update(bytes).digest("hex");

export function run(): Promise<void> {
  return inSandbox(async (box) => {
    const sent = randomBytes(50_000_000);
    const ssh = await Ssh.setUp(box);
    ssh.present(ssh.hostKey, `ForceCommand stty raw -echo; cat ${box.write("sent", sent)}`);
    const [gateway, host] = [await Gateway.start(), await startSshd(box.path("sshd_config"))];
    const user = (await box.output("id", "-un")).trim();
    const commands = {
      "`trustdesk webssh`": [
        TRUSTDESK,
        "webssh",
        gateway.url,
        `${user}@127.0.0.1:${host.port}`,
        "-i",
        ssh.client.file,
        "--accept-unknown",
      ],
      "socket.io-client": [
        "node",
        resolve(import.meta.dirname, "webssh-peer.js"),
        gateway.url,
        user,
        `${host.port}`,
        ssh.client.file,
      ],
    };

    const rows: string[][] = [];
    for (const [name, command] of Object.entries(commands)) {
      const times: number[] = [];
      for (let round = 0; round < 5; round++) {
        times.push(await receive(box, command));
        if (digest(readFileSync(box.path("received"))) !== digest(sent))
          throw new Error(`${name} garbled it`);
      }
      rows.push([name, ms(median(times)), `${(Number(box.read("peak")) / 1024).toFixed(0)} MiB`]);
    }
    await gateway.close();
    await host.close();
    printTable(["50 MB, intact", "Whole process", "Peak memory"], rows);
  });
}

async function receive(box: Sandbox, command: string[]): Promise<number> {
  const started = performance.now();
  await box.start("sh", [
    "-c",
    `/usr/bin/time --format=%M --output=peak "$@" > received`,
    "sh",
    ...command,
  ]).ended;
  return performance.now() - started;
}
