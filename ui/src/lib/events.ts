import { listen } from "@tauri-apps/api/event";
import type { Event as DeskEvent } from "../bindings";

type Handler = (event: DeskEvent) => void;

const handlers = new Set<Handler>();

export async function listenToDesk(): Promise<void> {
  await listen<DeskEvent>("desk", ({ payload }) => handlers.forEach((handle) => handle(payload)));
}

/** Returns the function that unsubscribes, as `$effect` wants it. */
export function onDeskEvent(handler: Handler): () => void {
  handlers.add(handler);
  return () => handlers.delete(handler);
}
