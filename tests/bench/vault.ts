// Unsealing 1,000 keys from a real gnome-keyring, by the vault's own example.

import { dirname, join } from "node:path";
import { TRUSTDESK } from "../support/sandbox";
import { inSandbox, printTable } from "./measure";

export function run(): Promise<void> {
  return inSandbox(async (box) => {
    const lines = (await box.output(join(dirname(TRUSTDESK), "examples/unseal")))
      .trim()
      .split("\n");
    printTable(
      ["A vault of 1,000 keys", "Of 31 runs"],
      lines.map((line) => line.split(": ")),
    );
  });
}
