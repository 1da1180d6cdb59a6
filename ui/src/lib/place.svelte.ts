import type { RequestId } from "../bindings";

export type PageName = "Inbox" | "Hosts" | "Clients" | "Keys" | "Share" | "Activity" | "Settings";

/** Where the user is. A window that was opened for a request has its id in the address. */
export const place = $state<{ page: PageName; request?: RequestId }>({
  page: "Inbox",
  request: Number(location.hash.slice(1)) || undefined,
});
