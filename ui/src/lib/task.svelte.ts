import type { Error as Problem } from "../bindings";

export type { Problem };

/** Something that the user sets off, with its progress and its failure. */
export class Task {
  busy = $state(false);
  problem = $state.raw<Problem>();

  /** Resolves to whether the work succeeded. */
  async run(work: () => Promise<unknown>): Promise<boolean> {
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
