use desk::Result;
use desk::gates::{FellowAgent, GatePlan, Gates, JoinedGate, Listening, Peer};
use desk::keys::Passphrase;
use inbox::Decider;

use super::Desk;

#[tauri::command]
#[specta::specta]
pub(super) async fn gates(desk: Desk<'_>) -> Result<Gates> {
    desk.run(desk::Desk::gates).await
}

#[tauri::command]
#[specta::specta]
pub(super) async fn open_gate(desk: Desk<'_>, plan: GatePlan) -> Result<Listening> {
    desk.open_gate(plan).await
}

#[tauri::command]
#[specta::specta]
pub(super) async fn close_gate(desk: Desk<'_>) -> Result<()> {
    desk.close_gate().await
}

#[tauri::command]
#[specta::specta]
pub(super) async fn attend_gate(desk: Desk<'_>, url: String) -> Result<JoinedGate> {
    desk.attend_gate(&url).await
}

#[tauri::command]
#[specta::specta]
pub(super) async fn leave_gate(desk: Desk<'_>, gate: String) -> Result<()> {
    desk.leave_gate(&gate, Decider::Window).await
}

#[tauri::command]
#[specta::specta]
pub(super) async fn unseal_gate(
    desk: Desk<'_>,
    gate: String,
    passphrase: Passphrase,
) -> Result<()> {
    desk.unseal_gate(&gate, &passphrase).await
}

#[tauri::command]
#[specta::specta]
pub(super) async fn invite_agent(desk: Desk<'_>, gate: Option<String>) -> Result<String> {
    desk.invite_agent(gate.as_deref()).await
}

#[tauri::command]
#[specta::specta]
pub(super) async fn fellow_agents(desk: Desk<'_>, gate: String) -> Result<Vec<FellowAgent>> {
    desk.fellow_agents(&gate).await
}

#[tauri::command]
#[specta::specta]
pub(super) async fn revoke_fellow_agent(desk: Desk<'_>, gate: String, agent: String) -> Result<()> {
    desk.revoke_fellow_agent(&gate, &agent).await
}

#[tauri::command]
#[specta::specta]
pub(super) async fn peers(desk: Desk<'_>) -> Result<Vec<Peer>> {
    desk.run(desk::Desk::peers).await
}

#[tauri::command]
#[specta::specta]
pub(super) async fn rename_peer(desk: Desk<'_>, peer: String, name: String) -> Result<()> {
    desk.run(move |desk| desk.rename_peer(&peer, &name, Decider::Window)).await
}

#[tauri::command]
#[specta::specta]
pub(super) async fn revoke_peer(desk: Desk<'_>, peer: String) -> Result<()> {
    desk.run(move |desk| desk.revoke_peer(&peer, Decider::Window)).await
}
