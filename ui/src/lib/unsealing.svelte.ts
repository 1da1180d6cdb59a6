/** Set while some task waits for the user to unseal the vault. */
export const unsealing = $state<{ waiting?: { why: string; settle: (unsealed: boolean) => void } }>(
  {},
);

/** Shows the dialog that unseals. Resolves to whether the user did. */
export function askToUnseal(why: string): Promise<boolean> {
  unsealing.waiting?.settle(false);
  return new Promise((resolve) => {
    const settle = (unsealed: boolean): void => {
      unsealing.waiting = undefined;
      resolve(unsealed);
    };
    unsealing.waiting = { why, settle };
  });
}
