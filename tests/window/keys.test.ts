import { startKeyring } from "../support/desktop";
import { makeKey } from "../support/ssh";
import { expect, test } from "../support/test";

async function choose(window, label, passphrase) {
  await window.type(label, passphrase);
  await window.type("The same again", passphrase);
}

test("with a keyring: generate, copy, import, export, remove, back up and restore", async ({
  box,
  app: { window },
}) => {
  await startKeyring(box);
  await window.click("Keys");
  await window.shows("No keys yet");
  await window.shot("keys-empty");
  await window.click("Generate…");
  await window.type("Name", "Work laptop");
  await window.shot("keys-generate");
  await window.click("Generate");
  await window.shows("The vault is unsealed. It opens with your keyring.");
  await window.click("Copy public key");
  const [generated] = await box.json("keys", "list");
  await expect
    .poll(() => box.output("xclip", "-o", "-selection", "clipboard"))
    .toBe(generated.public_key);

  const old = await makeKey(box, "ecdsa", "-N", "file secret");
  const FILE = "Key file, in OpenSSH’s format or PEM";
  await window.click("Import…");
  await window.type(FILE, `${old.file}.pub`);
  await window.click("Import");
  await window.shows("This is a public key");
  await window.shot("keys-import");
  await window.type(FILE, old.file);
  await window.type("Its passphrase, if it has one", "file secret");
  await window.type("Name", "Old server key");
  await window.click("Import");
  await window.shows(old.fingerprint);
  await window.shot("keys");

  await window.click("Export private key…");
  await choose(window, "Passphrase for the file", "new secret");
  await window.type("Save as", "~/exported");
  await window.click("Export");
  await window.shows("Saved as");
  await window.click("Close");
  expect(await box.output("ssh-keygen", "-yP", "new secret", "-f", "exported")).toContain(old.line);

  await window.click("Settings");
  await window.click("Back up…");
  await choose(window, "Passphrase for the backup", "for the backup");
  await window.type("Save as", "~/all.backup");
  await window.shot("backup");
  await window.click("Back up");
  await window.click("Close");

  await window.click("Keys");
  await window.click("Work laptop");
  await window.click("Remove…");
  await window.click("Remove for good");
  await expect.poll(() => box.json("keys", "list")).toHaveLength(1);

  await window.click("Settings");
  await window.click("Restore…");
  await window.type("Backup file", "~/all.backup");
  await window.type("Its passphrase", "for the backup");
  await window.click("Restore");
  await window.click("Set aside and restore");
  await window.shows("Restored, with 2 keys");
  await window.click("Close");
  await window.shot("settings-vault");
});

test("without one: the first key asks for a passphrase, and a sealed vault asks again", async ({
  app: { window },
}) => {
  const generate = async (name) => {
    await window.click("Generate…");
    await window.type("Name", name);
    await window.click("Generate");
  };
  await window.click("Keys");
  await generate("first");
  await window.shows("There is no keyring");
  await choose(window, "Passphrase", "open sesame");
  await window.shot("keys-new-vault");
  await window.click("Create vault");
  await window.shows("first", "[aria-label=Keys]");

  await window.click("Seal now");
  await window.shows("The vault is sealed. It opens with its passphrase.");
  await generate("second");
  await window.type("Passphrase", "open barley");
  await window.click("Unseal");
  await window.shows("Wrong passphrase");
  await window.shot("keys-unseal");
  await window.type("Passphrase", "open sesame");
  await window.click("Unseal");
  await window.shows("second", "[aria-label=Keys]");
});
