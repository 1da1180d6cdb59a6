// xterm.js, joined to one of the desk's screens.

import { Channel } from "@tauri-apps/api/core";
import { FitAddon } from "@xterm/addon-fit";
import { Terminal } from "@xterm/xterm";
import "@xterm/xterm/css/xterm.css";
import { commands, type ScreenId, type Size } from "../bindings";

/** A long paste goes in pieces, so that it waits for the program as typing does. */
const PIECE = 16_384;

/** These outlive their components, so a change of page loses neither scrollback nor modes. */
const kept = new Map<string, Screen>();

/** The screen called `name`. A new `id` under that name replaces the old one. */
export function screenFor(name: string, id: ScreenId, readOnly: boolean): Screen {
  let screen = kept.get(name);
  if (screen?.id !== id) {
    screen?.dispose();
    kept.set(name, (screen = new Screen(id, readOnly)));
  }
  return screen;
}

/** Frees a screen that will not be shown again. */
export function discardScreen(id: ScreenId): void {
  for (const [name, screen] of kept) {
    if (screen.id === id && kept.delete(name)) screen.dispose();
  }
}

export class Screen {
  readonly #element = document.createElement("div");
  readonly #fit = new FitAddon();
  readonly #terminal: Terminal;
  /** The backlog may hold queries that were answered long ago. */
  #replaying = true;
  #typing: Promise<unknown> = Promise.resolve();

  constructor(
    readonly id: ScreenId,
    readOnly: boolean,
  ) {
    const terminal = (this.#terminal = new Terminal({
      fontFamily: getComputedStyle(document.body).getPropertyValue("--mono"),
      fontSize: 13,
      scrollback: 5000,
      disableStdin: readOnly,
      theme: { background: "#14161a", foreground: "#e3e5ea" },
      // A link is the peer's text, and opens nothing.
      linkHandler: { activate() {} },
    }));
    this.#element.style.height = "100%";
    terminal.loadAddon(this.#fit);
    terminal.attachCustomKeyEventHandler((event) => !this.#isShortcut(event));
    if (readOnly) {
      terminal.onWriteParsed(() => this.#revealCursor());
      return;
    }
    terminal.onData((text) => this.#type(new TextEncoder().encode(text)));
    terminal.onBinary((text) => this.#type(Uint8Array.from(text, (byte) => byte.charCodeAt(0))));
    terminal.onResize(({ cols, rows }) => commands.resizeScreen(id, { columns: cols, rows }));
  }

  /** Moves it into `host`, at `size` or else filling it. */
  show(host: HTMLElement, size?: Size): void {
    const isNew = !this.#terminal.element;
    if (this.#element.parentNode !== host) host.replaceChildren(this.#element);
    if (isNew) this.#terminal.open(this.#element);
    if (size) this.#terminal.resize(size.columns, size.rows);
    else this.#fit.fit();
    this.#revealCursor();
    if (isNew) this.#watch();
  }

  focus(): void {
    this.#terminal.focus();
  }

  dispose(): void {
    this.#terminal.dispose();
  }

  /** A watched terminal can be taller than its place here, and its newest line matters most. */
  #revealCursor(): void {
    const { element, rows, buffer } = this.#terminal;
    const host = this.#element.parentElement;
    if (!host || !element) return;
    host.scrollTop =
      (element.offsetHeight * (buffer.active.cursorY + 1)) / rows - host.clientHeight;
  }

  #watch(): void {
    const output = new Channel<number[]>((chunk) => {
      const bytes = new Uint8Array(chunk);
      this.#terminal.write(bytes, () => {
        this.#replaying = false;
        void commands.screenDrawn(this.id, bytes.length);
      });
    });
    void commands.watchScreen(this.id, output);
  }

  #type(bytes: Uint8Array): void {
    if (this.#replaying) return;
    for (let at = 0; at < bytes.length; at += PIECE) {
      const piece = [...bytes.subarray(at, at + PIECE)];
      // Commands can overtake each other. One fails only once the session has ended.
      this.#typing = this.#typing.then(() => commands.typeOnScreen(this.id, piece)).catch(() => {});
    }
  }

  /** Ctrl+C and Tab belong to the program, so copying and leaving need other keys. */
  #isShortcut(event: KeyboardEvent): boolean {
    if (event.type !== "keydown" || !event.shiftKey) return false;
    if (event.key === "Escape") this.#terminal.blur();
    else if (event.ctrlKey && event.code === "KeyC") {
      void navigator.clipboard.writeText(this.#terminal.getSelection());
    } else return false;
    event.preventDefault();
    return true;
  }
}
