// How a stand-in gateway is set up. The defaults are the real gateway's, but for `mode`.

export interface StoredKey {
  host: string;
  port: number;
  /** Type and base64, as in a .pub file. */
  line: string;
}

export interface Options {
  /** Whose store decides on host keys. The real gateway's default is "off". */
  mode: "off" | "server" | "client" | "hybrid";
  /** What happens, in server mode, to a key that is not in the store. */
  policy: "alert" | "reject" | "prompt";
  store: StoredKey[];
  /** The ways of logging in that are allowed. */
  methods: ("password" | "keyboard-interactive" | "publickey")[];
  /** Milliseconds from `authenticate` to the end of a login. A question lasts half as long again. */
  loginLimit: number;
  pingInterval: number;
  pingTimeout: number;
  maxPayload: number;
  /** Where each stream of a command's output is cut. */
  maxExecBytes: number;
  /** What a reverse proxy would put before `/ssh`. */
  prefix: string;
  /** In PEM. */
  tls?: { key: string; cert: string };
}

export const DEFAULTS: Options = {
  mode: "hybrid",
  policy: "prompt",
  store: [],
  methods: ["password", "keyboard-interactive", "publickey"],
  loginLimit: 20_000,
  pingInterval: 25_000,
  pingTimeout: 60_000,
  maxPayload: 1_000_000,
  maxExecBytes: 10 * 1024 * 1024,
  prefix: "",
};
