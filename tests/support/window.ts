// The real app's window, driven through tauri-driver.

import { mkdirSync, writeFileSync } from "node:fs";
import { createServer, type AddressInfo } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { TRUSTDESK_APP, until, type Sandbox } from "./sandbox";

/** With these set, `Window.shot` saves pictures, in the light theme or the dark. */
const SHOTS = process.env.TRUSTDESK_SHOTS;
const THEME = process.env.TRUSTDESK_THEME ?? "light";

export async function freePort(): Promise<number> {
  const server = createServer();
  await new Promise<void>((done) => server.listen(0, "127.0.0.1", done));
  const { port } = server.address() as AddressInfo;
  await new Promise((done) => server.close(done));
  return port;
}

async function call(method: string, url: string, body?: object) {
  const response = await fetch(url, { method, body: body && JSON.stringify(body) });
  const { value } = await response.json();
  if (!response.ok) throw new Error(`${value.error}: ${value.message}`);
  return value;
}

export class Window {
  private constructor(
    private readonly session: string,
    private readonly theme: string,
  ) {}

  static async open(
    box: Sandbox,
    { application = TRUSTDESK_APP, theme = THEME } = {},
  ): Promise<Window> {
    const [port, nativePort] = [await freePort(), await freePort()];
    const look: Record<string, string> = theme === "dark" ? { GTK_THEME: "Adwaita:dark" } : {};
    box.start("tauri-driver", [`--port=${port}`, `--native-port=${nativePort}`], look);
    const driver = `http://127.0.0.1:${port}`;
    await until("tauri-driver", () => call("GET", `${driver}/status`));
    const capabilities = { alwaysMatch: { "tauri:options": { application } } };
    const { sessionId } = await call("POST", `${driver}/session`, { capabilities });
    const window = new Window(`${driver}/session/${sessionId}`, theme);
    await until("the first page", () => window.text());
    return window;
  }

  /** Runs the body of a function in the page. */
  evaluate(script: string, ...args: unknown[]) {
    return call("POST", `${this.session}/execute/sync`, { script, args });
  }

  /** The visible text of the first match, on one line. */
  async text(selector = "body"): Promise<string> {
    const script = "return document.querySelector(arguments[0])?.innerText ?? ''";
    return (await this.evaluate(script, selector)).replace(/\s+/g, " ").trim();
  }

  async shows(text: string, selector = "body"): Promise<void> {
    await until(text, async () => (await this.text(selector)).includes(text)).catch(async () => {
      throw new Error(`"${text}" never showed in ${selector}: ${await this.text()}`);
    });
  }

  /** Clicks the control with this name, once it is enabled. */
  async click(name: string): Promise<void> {
    await this.#act(name, "click", {});
  }

  /** Types into the field with this label, in place of what it holds. */
  async type(label: string, text: string): Promise<void> {
    await this.#act(label, "clear", {});
    await this.#act(label, "value", { text });
  }

  /** Presses a key, by WebDriver's code for it, wherever the focus is. */
  async press(value: string): Promise<void> {
    const actions = [
      { type: "keyDown", value },
      { type: "keyUp", value },
    ];
    await call("POST", `${this.session}/actions`, {
      actions: [{ type: "key", id: "keyboard", actions }],
    });
  }

  async resize(width: number, height: number): Promise<void> {
    await call("POST", `${this.session}/window/rect`, { width, height });
  }

  async shot(name: string): Promise<void> {
    if (!SHOTS) return;
    await sleep(900);
    mkdirSync(SHOTS, { recursive: true });
    // The driver takes its picture at the next repaint, and a still page has none.
    await this.evaluate(
      `document.documentElement.animate({ background: ["#0000", "#0001"] }, 1500)`,
    );
    const png = Buffer.from(await call("GET", `${this.session}/screenshot`), "base64");
    writeFileSync(join(SHOTS, `${name}-${this.theme}.png`), png);
  }

  async #act(name: string, action: string, body: object): Promise<void> {
    const find = `
      const scope = [...document.querySelectorAll("dialog[open]")].at(-1) ?? document;
      const names = (control) => [control.getAttribute("aria-label"), control.innerText,
        control.querySelector("[data-name]")?.innerText, control.labels?.[0]?.innerText];
      return [...scope.querySelectorAll("button, input, textarea, select, [role=option]")].find(
        (control) => !control.disabled && names(control).some((n) => n?.trim().split("\\n")[0] === arguments[0]));`;
    await until(`the control "${name}"`, async () => {
      const [element] = Object.values((await this.evaluate(find, name)) ?? {});
      if (element) await call("POST", `${this.session}/element/${element}/${action}`, body);
      return element;
    }).catch(async (cause) => {
      throw new Error(`cannot ${action} "${name}" in: ${await this.text()}`, { cause });
    });
  }
}
