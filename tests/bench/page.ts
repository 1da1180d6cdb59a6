// Times the window by the frames that it draws.

import { Desktop } from "../support/desktop";
import { until, type Sandbox } from "../support/sandbox";
import { Window } from "../support/window";
import { ms } from "./measure";

export const span = (times: number[]): string => ms((times.at(-1) ?? NaN) - (times[0] ?? NaN));

export const gaps = (times: number[]): number[] =>
  times.slice(1).map((time, index) => time - (times[index] ?? time));

export async function openPage(box: Sandbox) {
  await Desktop.start(box);
  const window = await Window.open(box);
  await window.click("Not now");
  await window.shows("Nothing is waiting");

  /** Runs `action` in the page, and gives the times of the frames until `done` holds. */
  async function frames(action: string, done: string): Promise<number[]> {
    await window.evaluate(`
      const [times, $] = [[performance.now()], (selector) => document.querySelector(selector)];
      const open = (page) => [...$("nav").querySelectorAll("button")].find((one) => one.textContent.includes(page)).click();
      window.times = null;
      ${action};
      const frame = () => (times.push(performance.now()), ${done}) ? (window.times = times) : requestAnimationFrame(frame);
      requestAnimationFrame(frame);`);
    return until("the page", () => window.evaluate("return window.times"));
  }
  return { window, frames };
}
