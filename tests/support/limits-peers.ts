// Peers on loopback that say as much as a test wants, which the real ones and the stand-ins cannot.

import { createHash, generateKeyPairSync } from "node:crypto";
import type { Socket } from "node:net";
import type { Sandbox } from "./sandbox";

/** Writes `piece` for as long as the other end reads. */
export function flood(socket: Socket, piece: string | Buffer = "x".repeat(1 << 16)): void {
  const pour = () => socket.write(piece, (error) => error ?? setImmediate(pour));
  socket.resume();
  pour();
}

/** Sends `text`, and gives all that has come back when the other end hangs up. */
export function untilHangUp(socket: Socket, text = ""): Promise<string> {
  return new Promise((done) => {
    let heard = "";
    socket
      .on("data", (data) => (heard += data))
      .on("error", () => {})
      .on("close", () => done(heard))
      .write(text);
  });
}

export const [CONTINUATION, TEXT, BINARY, LAST] = [0, 1, 2, 0x80];

export function frameHeader(kind: number, length: number): Buffer {
  const header = Buffer.from([kind, 127, 0, 0, 0, 0, 0, 0, 0, 0]);
  header.writeBigUInt64BE(BigInt(length), 2);
  return header;
}

/** A whole WebSocket message. */
export function frame(message: string | Buffer): Buffer {
  const [kind, bytes] = [typeof message === "string" ? TEXT : BINARY, Buffer.from(message)];
  return Buffer.concat([frameHeader(LAST | kind, bytes.length), bytes]);
}

/** One WebSocket message whose fragments never end. */
export function endlessMessage(socket: Socket): void {
  socket.write(frameHeader(TEXT, 0));
  flood(socket, Buffer.concat([frameHeader(CONTINUATION, 1 << 16), Buffer.alloc(1 << 16, "x")]));
}

type Script = (socket: Socket) => unknown;

/** Accepts any upgrade to a WebSocket, and leaves the rest to `script`. */
function webSocket(box: Sandbox, script: Script): Promise<number> {
  return box.listen((socket) =>
    socket.once("data", (request) => {
      const key = /^sec-websocket-key: (\S+)/im.exec(String(request))?.[1];
      const hash = createHash("sha1").update(`${key}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`);
      socket.write(
        "HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n" +
          `Sec-WebSocket-Accept: ${hash.digest("base64")}\r\n\r\n`,
      );
      script(socket);
    }),
  );
}

/** Waits for the client's next short message, and unmasks it. */
export function nextMessage(socket: Socket): Promise<string> {
  return new Promise((done) =>
    socket.once("data", (data: Buffer) => {
      const start = (data.readUInt8(1) & 127) === 126 ? 8 : 6;
      const mask = data.subarray(start - 4, start);
      done(String(data.subarray(start).map((byte, at) => byte ^ mask.readUInt8(at % 4))));
    }),
  );
}

export function gatewayEvent(name: string, payload: unknown): Buffer {
  return frame(`42${JSON.stringify([name, payload])}`);
}

/** A WebSSH2 gateway that checks no host key. `script` takes over once it has the credentials. */
export async function scriptedGateway(box: Sandbox, script: Script): Promise<string> {
  const port = await webSocket(box, async (socket) => {
    socket.write(frame('0{"pingInterval":25000,"pingTimeout":60000,"maxPayload":1000000}'));
    await nextMessage(socket);
    socket.write(frame('40{"sid":"a"}'));
    socket.write(gatewayEvent("permissions", { hostKeyVerification: { enabled: false } }));
    socket.write(gatewayEvent("authentication", { action: "request_auth" }));
    await nextMessage(socket);
    script(socket);
  });
  return `http://127.0.0.1:${port}`;
}

/** A MyCHIPs key file's content, for a server on loopback. */
export function wysemanKey(port: number, user = "ada") {
  const { privateKey } = generateKeyPairSync("ec", { namedCurve: "P-521" });
  return { host: "127.0.0.1", port, user, key: privateKey.export({ format: "jwk" }) };
}

/** Answers a request for `/clientinfo` with a challenge of this size. */
export function challengeOf(size: number): Script {
  const body = JSON.stringify({ ip: "127.0.0.1", date: new Date().toISOString() }).padEnd(size);
  return (socket) => socket.end(`HTTP/1.1 200 OK\r\nContent-Length: ${size}\r\n\r\n${body}`);
}

/** Makes an account at a Wyseman server that lets anybody in, and then follows `session`. */
export async function scriptedWyseman(box: Sandbox, session: Script, challenge = challengeOf(100)) {
  const httpPort = await box.listen((socket) => socket.once("data", () => challenge(socket)));
  const file = box.write("key.json", JSON.stringify(wysemanKey(await webSocket(box, session))));
  box.env.TRUSTDESK_PASSPHRASE_FILE = box.write("passphrase", "open sesame");
  await box.json("wyseman", "import", file, "--plain", `--http-port=${httpPort}`);
}

/** A Wyseman session that answers its first query with these rows, which are JSON already. */
export function answering(rows: string): Script {
  return async (socket) => {
    const { id } = JSON.parse(await nextMessage(socket));
    socket.write(frame(`{"id":"${id}","data":${rows}}`));
    await nextMessage(socket);
    socket.end();
  };
}
