use desk::Result;
use desk::share::{self, JoinPlan, NamedRelay, OwnAddress, Reading, SharePlan, Sharing};

use super::Desk;

#[tauri::command]
#[specta::specta]
pub(super) fn sharing(desk: Desk<'_>) -> Sharing {
    desk.sharing()
}

#[tauri::command]
#[specta::specta]
pub(super) async fn start_share(desk: Desk<'_>, plan: SharePlan) -> Result<()> {
    desk.start_share(plan)
}

#[tauri::command]
#[specta::specta]
pub(super) async fn end_share(desk: Desk<'_>) -> Result<()> {
    desk.end_share().await;
    Ok(())
}

#[tauri::command]
#[specta::specta]
pub(super) async fn start_join(desk: Desk<'_>, plan: JoinPlan, shell: bool) -> Result<()> {
    desk.start_join(plan, shell)
}

#[tauri::command]
#[specta::specta]
pub(super) async fn end_join(desk: Desk<'_>) -> Result<()> {
    desk.end_join().await;
    Ok(())
}

#[tauri::command]
#[specta::specta]
pub(super) fn read_code(typed: String) -> Reading {
    share::read_code(&typed)
}

#[tauri::command]
#[specta::specta]
pub(super) async fn relays(desk: Desk<'_>) -> Result<Vec<NamedRelay>> {
    desk.run(desk::Desk::relays).await
}

#[tauri::command]
#[specta::specta]
pub(super) async fn save_relay(desk: Desk<'_>, name: String, address: String) -> Result<()> {
    desk.run(move |desk| desk.save_relay(&name, &address)).await
}

#[tauri::command]
#[specta::specta]
pub(super) async fn remove_relay(desk: Desk<'_>, name: String) -> Result<()> {
    desk.run(move |desk| desk.remove_relay(&name)).await
}

#[tauri::command]
#[specta::specta]
pub(super) fn own_addresses() -> Vec<OwnAddress> {
    share::own_addresses()
}
