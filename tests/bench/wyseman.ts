// A login to the real server, beside Wyseman's own client.

import { startBus, startKeyring } from "../support/desktop";
import { TRUSTDESK } from "../support/sandbox";
import * as theirs from "../wyseman/client";
import { WysemanServer } from "../wyseman/server";
import { inSandbox, median, ms, printTable } from "./measure";

const WHO_AM_I = { action: "select", view: "base.ent_v_pub", table: "base.curr_eid()", params: [] };

export function run(): Promise<void> {
  return inSandbox(async (box) => {
    const server = await WysemanServer.start(box);
    await startBus(box);
    await startKeyring(box);
    const saved = await theirs.enrol(server, await server.ticket("ada"));
    const authority = server.tls?.authority ?? "";
    await box.json(
      "wyseman",
      "import",
      box.write("key.json", JSON.stringify(saved)),
      "--ca",
      authority,
    );

    const logins = {
      "`trustdesk wyseman login`, whole process, vault from the keyring": () =>
        box.output(TRUSTDESK, "wyseman", "login"),
      "Wyseman's client, in a Node process that is already running": async () => {
        const connection = await theirs.logIn(server, saved);
        await connection.ask(WHO_AM_I);
        connection.close();
      },
    };
    const rows: string[][] = [];
    for (const [name, logIn] of Object.entries(logins)) {
      const times: number[] = [];
      for (let round = 0; round < 21; round++) {
        const started = performance.now();
        await logIn();
        times.push(performance.now() - started);
      }
      rows.push([name, ms(median(times))]);
    }
    await server.stop();
    printTable(["Logging in and asking who we are", "Median of 21"], rows);
  });
}
