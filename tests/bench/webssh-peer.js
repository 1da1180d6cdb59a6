// The benchmark's peer: a shell's output to stdout, with npm's own client.

import { readFileSync } from "node:fs";
import { argv, stdout } from "node:process";
import { URL } from "node:url";
import { io } from "socket.io-client";

const [url, username, port, keyFile] = argv.slice(2);
const login = {
  username,
  host: "127.0.0.1",
  port: Number(port),
  privateKey: readFileSync(keyFile, "utf8"),
};
const socket = io(new URL(url).origin, {
  path: "/ssh/socket.io",
  transports: ["websocket"],
  reconnection: false,
});

socket.on(
  "authentication",
  ({ action }) => action === "request_auth" && socket.emit("authenticate", login),
);
socket.on("hostkey:verify", () => socket.emit("hostkey:verify-response", { action: "accept" }));
socket.on("getTerminal", () => socket.emit("terminal", { term: "xterm", cols: 80, rows: 24 }));
socket.on("data", (bytes) => stdout.write(bytes));
