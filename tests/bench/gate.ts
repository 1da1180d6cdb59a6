// Logins with durable counters beside bare TLS and gRPC connections, and the cost of open sessions.

import { Machine } from "../support/gate";
import { GATE_LOAD } from "../support/sandbox";
import { inSandbox, mebibytes, printTable } from "./measure";

const SESSIONS = 1000;
/** Against hanging. The work itself is fixed: 5,000 connections, and then the sessions. */
const LIMIT_SECONDS = 120;

export async function run(): Promise<void> {
  await inSandbox(async (box) => {
    const { server, url } = await new Machine(box, "gate").serve("127.0.0.1:0", "--no-inbox");
    const resident = () => mebibytes(server.child.pid, "status", "VmRSS");
    const idle = resident();

    const script = `ulimit -n hard && exec timeout ${LIMIT_SECONDS} "$@"`;
    const load = box.start("bash", ["-c", script, "load", GATE_LOAD, url, String(SESSIONS)]);
    await new Promise<void>((done, failed) => {
      load.child.stdout.on("data", () => load.stdout.includes("open_sessions") && done());
      void load.ended.then(({ stderr }) => failed(new Error(`the load ended early: ${stderr}`)));
    });
    const rates = JSON.parse(load.stdout.split("\n")[0] ?? "");

    printTable(
      ["100 clients at once", "Measured", "Goal"],
      [
        ["Bare TLS and gRPC connections", `${rates.bare_per_second}/s`, ""],
        ["Logins, every counter on disk", `${rates.logins_per_second}/s`, ""],
        ["Logins to bare connections", rates.ratio.toFixed(2), "at least 0.5"],
      ],
    );
    printTable(
      ["The gate's resident memory", "Measured", "Goal"],
      [
        ["Idle", `${idle.toFixed(0)} MiB`, ""],
        [`${SESSIONS} open sessions`, `${resident().toFixed(0)} MiB`, "under 100 MiB"],
      ],
    );
  });
}
