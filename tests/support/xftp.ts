// The stand-in XFTP server, whose source is in ../xftp.

import { dirname, join } from "node:path";
import { TRUSTDESK, type Running, type Sandbox } from "./sandbox";

export interface StandIn {
  address: string;
  addresses: string[];
  /** Ends it, and starts one with other flags on the same port. */
  replace(...flags: string[]): Promise<StandIn>;
}

export async function standIn(box: Sandbox, ...flags: string[]): Promise<StandIn> {
  const count = flags.includes("--ports") ? Number(flags[flags.indexOf("--ports") + 1]) : 1;
  const running: Running = box.start(join(dirname(TRUSTDESK), "examples/xftp-stand-in"), flags);
  const [listed] = await running.printed(new RegExp(`(xftp://\\S+\\n){${count}}`));
  const addresses = listed.trim().split("\n");
  const [address = ""] = addresses;
  return {
    address,
    addresses,
    async replace(...others) {
      running.killGroup();
      await running.ended;
      return standIn(box, "--port", address.split(":").at(-1) ?? "", ...others);
    },
  };
}
