import type { Error as Problem } from "../bindings";
import { askToUnseal } from "./unsealing.svelte";

export type { Problem };

/** Something that the user sets off, with its progress and its failure. */
export class Task {
  busy = $state(false);
  problem = $state.raw<Problem>();

  /** Like `attempt`, but if the vault is sealed it asks the user to unseal, and tries again. */
  async run(work: () => Promise<unknown>): Promise<boolean> {
    if (await this.attempt(work)) return true;
    if (this.problem?.kind !== "sealed") return false;
    const why = this.problem.message;
    this.problem = undefined;
    return (await askToUnseal(why)) && this.attempt(work);
  }

  /** Resolves to whether the work succeeded. */
  async attempt(work: () => Promise<unknown>): Promise<boolean> {
    this.busy = true;
    this.problem = undefined;
    try {
      await work();
      return true;
    } catch (thrown) {
      this.problem = asProblem(thrown);
      return false;
    } finally {
      this.busy = false;
    }
  }
}

export function asProblem(thrown: unknown): Problem {
  const fromDesk = typeof thrown === "object" && thrown !== null && "kind" in thrown;
  return fromDesk ? (thrown as Problem) : { kind: "failed", message: String(thrown) };
}
