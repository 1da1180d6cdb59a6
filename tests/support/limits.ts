// Trustdesk under a cap on memory and processor time, and input that is too large for it.

import { truncateSync } from "node:fs";
import { expect } from "vitest";
import { TRUSTDESK, type Ended, type Running, type Sandbox } from "./sandbox";

export const [KiB, MiB, GiB] = [2 ** 10, 2 ** 20, 2 ** 30];

/** Guards against growing or spinning without end, not measures of speed. */
const CAPS = [`--data=${GiB}`, "--cpu=60", "--core=0"];

export function startCapped(box: Sandbox, args: string[], env = {}): Running {
  return box.start("prlimit", [...CAPS, TRUSTDESK, ...args], env);
}

export function capped(box: Sandbox, ...args: string[]): Promise<Ended> {
  return box.run("prlimit", [...CAPS, TRUSTDESK, ...args]);
}

/** As `capped`, with a pipe for its input that never ends. */
export function cappedOnEndlessPipe(box: Sandbox, ...args: string[]): Promise<Ended> {
  return box.run("sh", ["-c", 'yes | "$@"', "sh", "prlimit", ...CAPS, TRUSTDESK, ...args]);
}

/** Caps a daemon that runs already. */
export async function cap(box: Sandbox, running: Running): Promise<void> {
  await box.output("prlimit", ...CAPS, `--pid=${running.child.pid}`);
}

/** A file of zeros that takes no room on the disk. */
export function sparse(box: Sandbox, name: string, size: number): string {
  truncateSync(box.write(name, ""), size);
  return box.path(name);
}

/** Exit code 1 with these words. A panic gives 101, and a cap that was hit gives a signal. */
export function expectError({ code, stderr }: Ended, cause: string): void {
  expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringContaining(cause) });
}
