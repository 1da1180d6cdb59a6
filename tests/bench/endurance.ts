// Whether the desk stays flat over many requests, and quick over a long history.

import { readdirSync } from "node:fs";
import { TRUSTDESK } from "../support/sandbox";
import { decide } from "../support/socket";
import { inSandbox, mebibytes, ms, printTable, timeCommands } from "./measure";

const A_MILLION_RECORDS = `
import sqlite3
db = sqlite3.connect("data/store.db")
db.execute("""WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 1000000)
  INSERT INTO activity (kind, title, subject, outcome) SELECT 'new-host', 'New SSH host', 'host' || i, 'denied' FROM n""")
db.commit()`;

export function run(): Promise<void> {
  return inSandbox(async (box) => {
    const { pid } = (await box.daemon()).child;
    const rows: string[][] = [];
    for (let count = 1; count <= 10_000; count++) {
      if (!(await decide(box, `host${count}`, "deny"))) throw new Error(`request ${count} failed`);
      if (![1000, 5000, 10_000].includes(count)) continue;
      const memory = `${mebibytes(pid, "status", "VmRSS").toFixed(1)} MiB`;
      rows.push([count.toLocaleString("en"), memory, `${readdirSync(`/proc/${pid}/fd`).length}`]);
    }
    printTable(["Requests so far", "The daemon's resident memory", "Open files"], rows);

    await box.output("/usr/bin/python3", "-c", A_MILLION_RECORDS);
    const times = await timeCommands(
      box,
      [`${TRUSTDESK} log`, `${TRUSTDESK} log --search nowhere`],
      "--runs=5",
    );
    printTable(
      ["1,000,000 records", "The newest 100", "A search that finds nothing"],
      [["`trustdesk log`", ...times.map(ms)]],
    );
  });
}
