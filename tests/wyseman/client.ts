// Wyseman's own client, to check ours against. It builds the URLs; the caller brings the sockets.

import { webcrypto } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { get } from "node:https";
import { json } from "node:stream/consumers";
import WebSocket from "ws";
import wyseman from "wyseman";
import type { Ticket, WysemanServer } from "./server";

export interface SavedKey {
  host: string;
  port: number;
  user: string;
  key: webcrypto.JsonWebKey;
}

export interface Connection {
  /** Sends a request, and gives the whole reply. */
  ask(request: object): Promise<{ data?: unknown; error?: unknown }>;
  close(): void;
}

/** Its cipher for key files: `encrypt(passphrase, text)` and `decrypt(passphrase, text)`. */
export const cipher: Record<
  "encrypt" | "decrypt",
  (pass: string, text: string) => Promise<string>
> = new wyseman.Encrypt(webcrypto);

/** Spends the ticket on a new key, and gives what the client saves. */
export async function enrol(server: WysemanServer, ticket: Ticket): Promise<SavedKey> {
  const saved: SavedKey[] = [];
  (await connect(server, ticket, (key) => void saved.push(key))).close();
  return saved[0];
}

/** Settles once the socket is open. A refusal's message ends with its HTTP status. */
export function logIn(server: WysemanServer, saved: SavedKey): Promise<Connection> {
  return connect(server, saved);
}

async function connect(
  server: WysemanServer,
  credentials: Ticket | SavedKey,
  saveKey?: (key: SavedKey) => void,
): Promise<Connection> {
  if (!server.tls) throw new Error("Wyseman's client proves nothing over plain ws");
  const options = { ca: readFileSync(server.tls.authority), agent: false };
  const fetch = async (url: string) => {
    const [response] = await once(get(url, options), "response");
    return { json: () => json(response) };
  };
  const client = new wyseman.ClientWs({ webcrypto, fetch, saveKey });
  // It writes into what it is given.
  const socket = new WebSocket(await client.uri({ ...credentials }), options);
  await once(socket, "open");
  return {
    async ask(request) {
      socket.send(JSON.stringify({ id: "reference", ...request }));
      return JSON.parse((await once(socket, "message"))[0]);
    },
    close: () => socket.close(),
  };
}
