// Sharing on loopback, beside OpenSSH's `ssh -L` through socat with the same cipher.

import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { until, type Running, type Sandbox } from "../support/sandbox";
import { event, join, startRelay, startShare } from "../support/sharing";
import { Ssh } from "../support/ssh";
import { freePort } from "../support/window";
import { inSandbox, mebibytes, median, printTable } from "./measure";

/** The first choice of both ends of a share. */
const CIPHER = "aes128-gcm@openssh.com";
const ROUNDS = 3;
const ROUND_MILLISECONDS = 2000;
const INVITES = 10_000;
const BLOCK = Buffer.alloc(1 << 20, "x");

/** Local ports that lead to a server that floods and to one that echoes. */
interface Path {
  flood: number;
  echo: number;
  processes: Running[];
}

const kibibytes = ({ child }: Running): number => mebibytes(child.pid, "status", "VmRSS") * 1024;

async function dial(port: number): Promise<Socket> {
  const socket = connect({ port, host: "127.0.0.1", noDelay: true });
  await once(socket, "connect");
  return socket.on("error", () => {});
}

function flood(socket: Socket): void {
  const fill = () => {
    while (socket.write(BLOCK));
  };
  socket.on("drain", fill);
  fill();
}

async function throughTrustdesk(box: Sandbox, targets: number[]): Promise<Path> {
  const { relay, address } = await startRelay(box);
  const grants = targets.map((port) => `--allow-forward=127.0.0.1:${port}`);
  const share = await startShare(box, ["--relay", address, ...grants]);
  const guest = join(box, share, "--json", ...targets.map((port) => `-L0:127.0.0.1:${port}`));
  const [, flood, echo] = await guest.printed(/"listen":"[\d.]+:(\d+)[^]*"listen":"[\d.]+:(\d+)"/);
  return { flood: Number(flood), echo: Number(echo), processes: [relay, share.owner, guest] };
}

async function throughOpenSsh(box: Sandbox, targets: number[]) {
  const { config, hostKey } = await Ssh.setUp(box);
  const [server, relay, flood, echo] = await Promise.all([1, 2, 3, 4].map(freePort));
  box.write(".ssh/known_hosts", `[127.0.0.1]:${relay} ${hostKey.line}\n`);
  const sshd = ["-De", "-f", box.path("sshd_config"), `-oListenAddress=127.0.0.1:${server}`];
  await box.start("/usr/sbin/sshd", sshd).printed(/listening/);
  const listen = `TCP-LISTEN:${relay},bind=127.0.0.1,fork,nodelay`;
  await box.start("socat", ["-dd", listen, `TCP:127.0.0.1:${server},nodelay`]).printed(/listening/);

  const login = ["-vNF", config, "-c", CIPHER, "-p", `${relay}`, "127.0.0.1"];
  const forwards = [flood, echo].map((port, at) => `-L127.0.0.1:${port}:127.0.0.1:${targets[at]}`);
  await box.start("ssh", [...forwards, ...login]).printed(/Entering interactive session/);
  return { path: { flood, echo, processes: [] }, login: () => box.start("ssh", login) };
}

async function megabytesPerSecond({ flood }: Path): Promise<number> {
  const socket = await dial(flood);
  await once(socket.resume(), "data");
  const [before, start] = [socket.bytesRead, performance.now()];
  await sleep(ROUND_MILLISECONDS);
  const rate = (socket.bytesRead - before) / (performance.now() - start) / 1000;
  socket.resetAndDestroy();
  return rate;
}

/** Two bytes in a row, since Nagle's algorithm holds back only the second. */
async function echoMilliseconds({ echo }: Path): Promise<number> {
  const socket = (await dial(echo)).resume();
  const times = [];
  for (let sent = 2; sent <= 100; sent += 2) {
    const start = performance.now();
    socket.write("a");
    await once(socket, "data");
    socket.write("b");
    while (socket.bytesRead < sent) await once(socket, "data");
    times.push((performance.now() - start) / 2);
  }
  socket.destroy();
  return median(times);
}

async function mebibytesBehindStalledReader({ flood, processes }: Path): Promise<number> {
  const socket = await dial(flood);
  await sleep(3000);
  const total = processes.reduce((sum, running) => sum + kibibytes(running), 0);
  socket.resetAndDestroy();
  return total / 1024;
}

/** From starting a program until it prints `sign`. Polling would be too coarse. */
async function millisecondsUntil(sign: string, start: () => Running): Promise<number> {
  const began = performance.now();
  const running = start();
  await new Promise<void>((done, failed) => {
    const check = () => (running.stdout + running.stderr).includes(sign) && done();
    for (const stream of [running.child.stdout, running.child.stderr]) stream.on("data", check);
    void running.ended.then(({ stderr }) => failed(new Error(stderr)));
  });
  const elapsed = performance.now() - began;
  running.killGroup();
  return elapsed;
}

async function kibibytesPerInvite(box: Sandbox): Promise<number> {
  const { relay, address } = await startRelay(box, [`--max-per-source=${INVITES}`]);
  const hello = { msg: "hello", role: "receiver", receiver_fp: `SHA256:${"A".repeat(43)}` };
  const sockets: Socket[] = [];
  const invite = async () => {
    const socket = await dial(Number(address.split(":")[1]));
    sockets.push(socket);
    socket.write(`ssh-relay/1.0\n${JSON.stringify(hello)}\n`);
    const [reply] = await once(socket, "data", { signal: AbortSignal.timeout(10_000) });
    const { rid } = JSON.parse(reply);
    socket.write(`${JSON.stringify({ msg: "await", role: "receiver", rid })}\n`);
  };
  const before = kibibytes(relay);
  try {
    while (sockets.length < INVITES) await Promise.all(Array.from({ length: 100 }, invite));
    await until("every invite to wait", async () => {
      relay.child.kill("SIGUSR1");
      return (await event(relay, "counters")).waiting === INVITES;
    });
    return (kibibytes(relay) - before) / INVITES;
  } finally {
    sockets.forEach((socket) => socket.destroy());
  }
}

export function run(): Promise<void> {
  const rows: string[][] = [];
  const row = (name: string, values: number[], goal: string) => {
    const [ours, theirs = "–"] = values.map((value) => value.toFixed(value < 10 ? 2 : 0));
    rows.push([name, ours, theirs, goal]);
  };
  /** The two take turns, so that a change of load meets both. */
  const medians = async (rounds: number, ...measures: (() => Promise<number>)[]) => {
    const taken = measures.map((): number[] => []);
    for (let round = 0; round < rounds; round++) {
      for (const [at, measure] of measures.entries()) taken[at].push(await measure());
    }
    return taken.map(median);
  };
  return inSandbox(async (box) => {
    const echo = (socket: Socket) => socket.setNoDelay().pipe(socket);
    const targets = [await box.listen(flood), await box.listen(echo)];
    const [ours, peer] = [await throughTrustdesk(box, targets), await throughOpenSsh(box, targets)];
    const both = (measure: (path: Path) => Promise<number>) =>
      [ours, peer.path].map((path) => () => measure(path));

    row("Keystroke echo, ms", await medians(1, ...both(echoMilliseconds)), "no 40 ms Nagle delay");
    const rates = await medians(ROUNDS, ...both(megabytesPerSecond));
    row(`Forward with ${CIPHER}, MB/s`, rates, "at least OpenSSH's");
    const memory = await mebibytesBehindStalledReader(ours);
    row("All three roles behind a stalled reader, MiB", [memory], "bounded");

    const { address } = await startRelay(box);
    const joining = async () => {
      const share = await startShare(box, ["--relay", address, "--allow-shell"]);
      return millisecondsUntil("Joined.", () => join(box, share, "--", "true"));
    };
    const joins = await medians(7, joining, () => millisecondsUntil("Authenticated", peer.login));
    row("Start of the command to authenticated, ms", joins, "under 25");
    const perInvite = await kibibytesPerInvite(box);
    row(`Relay memory for each of ${INVITES} waiting invites, KiB`, [perInvite], "under 3");
    printTable(["Measure", "Trustdesk", "OpenSSH through socat", "Goal"], rows);
  });
}
