// A throw-away PostgreSQL cluster. It asks no password, so it has no TCP port: only a socket in a
// private folder.

import { chmodSync, existsSync, mkdtempSync, readdirSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import type { Running, Sandbox } from "../support/sandbox";

const DEBIAN_VERSIONS = "/usr/lib/postgresql";
const SETTINGS = [
  "listen_addresses=",
  "fsync=off",
  "jit=off",
  "shared_buffers=16MB",
  "dynamic_shared_memory_type=mmap",
  "timezone=UTC",
];

export class Postgres {
  private constructor(
    /** Wyseman loads its schema only into a database that it creates, so this one is absent. */
    readonly connection: { host: string; database: string },
    private readonly running: Running,
  ) {}

  static async start(box: Sandbox): Promise<Postgres> {
    const folder = mkdtempSync(box.path("postgres-"));
    let asOwner = ["env"];
    // PostgreSQL refuses to run as root.
    if (process.getuid?.() === 0) {
      chmodSync(box.home, 0o711);
      await box.output("chown", "postgres:", folder);
      asOwner = ["setpriv", "--reuid=postgres", "--regid=postgres", "--clear-groups"];
    }
    const [wrapper, ...flags] = asOwner;
    const data = ["-D", join(folder, "data")];

    const options = ["--username=admin", "--auth=trust", "--encoding=UTF8", "--no-sync"];
    await box.output(wrapper, ...flags, program("initdb"), ...data, ...options);
    const settings = ["-k", folder, ...SETTINGS.flatMap((setting) => ["-c", setting])];
    const running = box.start(wrapper, [...flags, program("postgres"), ...data, ...settings]);
    await running.printed(/ready to accept connections/);
    return new Postgres({ host: folder, database: "wyseman" }, running);
  }

  /** Runs one statement as the superuser, and gives its rows. */
  async sql(text: string, ...values: unknown[]) {
    const client = new pg.Client({ ...this.connection, user: "admin" });
    await client.connect();
    try {
      return (await client.query(text, values)).rows;
    } finally {
      await client.end();
    }
  }

  /** Unlike being killed with the sandbox, this gives back its shared memory. */
  async stop(): Promise<void> {
    this.running.child.kill("SIGQUIT");
    await this.running.ended;
  }
}

/** Debian keeps these off the PATH. Its newest version with PL/Tcl, which the schema needs, wins. */
function program(name: string): string {
  const [newest] = (existsSync(DEBIAN_VERSIONS) ? readdirSync(DEBIAN_VERSIONS) : [])
    .filter((version) => existsSync(join(DEBIAN_VERSIONS, version, "lib/pltcl.so")))
    .sort((a, b) => Number(b) - Number(a));
  return newest ? join(DEBIAN_VERSIONS, newest, "bin", name) : name;
}
