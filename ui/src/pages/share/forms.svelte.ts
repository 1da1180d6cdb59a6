/** What has been typed on the page, kept across a visit to another. */
export const forms = $state({
  role: "share" as "share" | "join",
  relay: "",
  token: "",
  /** Where to run a relay of our own, or else empty. */
  listen: "",
  classic: false,
  code: "",
  name: "",
  shell: true,
  local: "",
  remote: "",
});

export const chosenRelay = () => ({ relay: forms.relay, token: forms.token || null });
