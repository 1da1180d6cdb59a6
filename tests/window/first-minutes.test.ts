import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { until } from "../support/sandbox";
import { expect, test } from "../support/test";

const AXE = readFileSync(createRequire(import.meta.url).resolve("axe-core/axe.min.js"), "utf8");

/** What axe-core finds wrong with the page, and whether anything sticks out sideways. */
async function faults(window) {
  await window.evaluate(`window.found = null;
    axe.run().then(({ violations }) => (window.found = violations.map(({ id, nodes }) => id + ": " + nodes[0].html)));`);
  const found = await until("axe", () => window.evaluate("return window.found"));
  const overflow =
    "const main = document.querySelector('main'); return main.scrollWidth > main.clientWidth";
  return (await window.evaluate(overflow)) ? [...found, "it scrolls sideways"] : found;
}

test("every page passes axe at the smallest size, and the keyboard reaches it", async ({
  box,
  ssh,
  app: { window },
}) => {
  await window.resize(760, 520);
  await window.evaluate(AXE);
  const pages = await window.evaluate(
    "return [...document.querySelectorAll('nav button')].map((page) => page.innerText.trim())",
  );
  await window.evaluate("document.querySelector('nav button').focus()");
  for (const page of pages) {
    await box.output("xdotool", "key", "Return");
    await window.shows(page, "h1");
    await window.shot(`small-${page.toLowerCase()}`);
    expect.soft(await faults(window), page).toEqual([]);
    await box.output("xdotool", "key", "Tab");
  }

  const connection = ssh.connect();
  await expect
    .poll(() =>
      window.evaluate("return document.querySelector('article footer button:enabled') !== null"),
    )
    .toBe(true);
  expect(await faults(window)).toEqual([]);
  await window.evaluate("document.querySelector('article input').focus()");
  await box.output("xdotool", "key", "Tab", "Tab", "Tab", "space");
  expect((await connection.ended).code).toBe(0);
});

test("the set-up test shows a prompt and a warning, and leaves known_hosts alone", async ({
  box,
  plainSsh: ssh,
  app: { window, dunst },
}) => {
  await window.click("Settings");
  await window.click("Test my set-up");
  await window.shows("ssh did not ask Trustdesk");

  await window.click("Protect ssh and git");
  await window.shows("Protected:");
  await window.click("Test my set-up");
  await dunst.printed(/New SSH host/);
  await window.click("Trust");
  await window.shows("Host key has changed", "article");
  await window.click("Dismiss");
  await window.click("Settings");
  await window.shows("went on when you trusted it");
  await window.shows("ssh refused a changed key");
  await window.shot("settings-tried");
  expect(ssh.saved).toBe("");

  await window.click("Activity");
  await window.click("Not approved");
  await expect
    .poll(() => window.evaluate("return document.querySelectorAll('tbody tr').length"))
    .toBe(1);
  await window.shot("activity-filtered");
  await window.click("Export…");
  await window.type("Save as", "~/activity.csv");
  await window.click("Export");
  await expect
    .poll(() => box.read("activity.csv").match(/changed-host|new-host/g))
    .toEqual(["changed-host"]);
});
