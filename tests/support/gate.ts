// The gate's roles as commands on loopback, and a client that speaks Arbiter's wire by itself.

import { createHash, generateKeyPairSync, sign, X509Certificate } from "node:crypto";
import { connect } from "node:http2";
import { TRUSTDESK, until, type Sandbox } from "./sandbox";
import { event } from "./sharing";

export const PASSPHRASE = "correct horse";

/** One machine's Trustdesk: a data folder of its own within the sandbox. */
export class Machine {
  readonly #env: Record<string, string>;

  /** The machine named "data" is the sandbox's own. */
  constructor(
    private readonly box: Sandbox,
    name: string,
  ) {
    this.#env = {
      TRUSTDESK_HOME: box.path(name),
      TRUSTDESK_PASSPHRASE_FILE: box.write("passphrase", PASSPHRASE),
    };
  }

  start(...args: string[]) {
    return this.box.start(TRUSTDESK, ["--json", ...args], this.#env);
  }

  run(...args: string[]) {
    return this.start(...args).ended;
  }

  async json(...args: string[]) {
    const { code, stdout, stderr } = await this.run(...args);
    if (code !== 0) throw new Error(`${args.join(" ")} ended with ${code}: ${stderr}`);
    return JSON.parse(stdout);
  }

  request() {
    return until("a request", async () => (await this.json("pending"))[0]);
  }

  async answer(verb: "approve" | "deny") {
    return this.json(verb, String((await this.request()).id));
  }

  /** `url` holds the bootstrap token until an agent has joined; `client_url` never does. */
  async serve(listen = "127.0.0.1:0", ...flags: string[]) {
    const server = this.start("gate", "serve", "--listen", listen, ...flags);
    const listening: Record<"url" | "client_url" | "address" | "fingerprint", string> = await event(
      server,
      "listening",
    );
    return { server, ...listening };
  }

  async attend(url: string) {
    const agent = this.start("gate", "agent", url);
    await event(agent, "online");
    return agent;
  }
}

/** An Ed25519 key, with all that it takes to log in with it. */
export class WireClient {
  readonly #pair = generateKeyPairSync("ed25519");
  readonly #raw = this.#pair.publicKey.export({ type: "spki", format: "der" }).subarray(-32);

  get fingerprint(): string {
    const hash = createHash("sha256").update("\0\0\0\x0bssh-ed25519\0\0\0\x20").update(this.#raw);
    return `SHA256:${hash.digest("base64").replace("=", "")}`;
  }

  /** One connection. `signing` chooses the nonce to sign, or with `undefined` hangs up instead. */
  logIn(url: string, signing = (nonce: number): number | undefined => nonce) {
    const { host, searchParams } = new URL(url);
    const ca = new X509Certificate(Buffer.from(searchParams.get("cert") ?? "", "base64url"));
    const session = connect(`https://${host}`, { ca: ca.toString() }).on("error", () => {});
    const stream = session.request({
      ":method": "POST",
      ":path": "/arbiter.ArbiterService/Client",
      "content-type": "application/grpc",
      te: "trailers",
    });
    stream.on("error", () => {}).write(frame(1, this.#raw));

    const result: { nonce?: number; admitted: boolean; refusal?: unknown } = { admitted: false };
    const hangUp = () => session.destroy();
    let unread = Buffer.alloc(0);
    stream.on(
      "trailers",
      (trailers) => ((result.refusal = trailers["trustdesk-refusal"]), hangUp()),
    );
    stream.on("data", (data: Buffer) => {
      unread = Buffer.concat([unread, data]);
      if (unread.length < 5 || unread.length < 5 + unread.readUInt32BE(1)) return;
      const message = unread.subarray(5, 5 + unread.readUInt32BE(1));
      unread = unread.subarray(5 + message.length);
      const field = message.readUInt8() >> 3;
      if (field === AUTH_OK) result.admitted = true;
      if (field === AUTH_OK) return hangUp();
      if (field !== CHALLENGE) return;

      // After the two headers and the key come a tag and a varint, or nothing for 0.
      result.nonce = [...message.subarray(37)].reduceRight(
        (sum, byte) => sum * 128 + (byte & 127),
        0,
      );
      const nonce = signing(result.nonce);
      if (nonce === undefined) return hangUp();
      const text = Buffer.from(`${nonce}:${this.#raw.toString("base64")}`);
      stream.write(frame(2, sign(null, text, this.#pair.privateKey)));
    });
    return {
      hangUp,
      opened: new Promise((done) => stream.on("response", done).on("close", done)),
      ended: new Promise<typeof result>((done) => stream.on("close", () => done(result))),
    };
  }
}

const [CHALLENGE, AUTH_OK] = [1, 2];

/** A gRPC message whose field `field` is a message with these bytes as its first field. */
function frame(field: number, bytes: Buffer): Buffer {
  const { length } = bytes;
  return Buffer.from([0, 0, 0, 0, length + 4, (field << 3) | 2, length + 2, 10, length, ...bytes]);
}
