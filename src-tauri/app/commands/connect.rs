use desk::Result;
use desk::connect::{Destination, SavedConnection, Tab, TabId};
use desk::keys::Passphrase;

use super::Desk;

#[tauri::command]
#[specta::specta]
pub(super) async fn connections(desk: Desk<'_>) -> Result<Vec<SavedConnection>> {
    desk.run(desk::Desk::connections).await
}

#[tauri::command]
#[specta::specta]
pub(super) async fn save_connection(
    desk: Desk<'_>,
    destination: Destination,
    password: Option<Passphrase>,
) -> Result<()> {
    desk.run(move |desk| desk.save_connection(destination, password.as_ref())).await
}

#[tauri::command]
#[specta::specta]
pub(super) async fn remove_connection(desk: Desk<'_>, destination: Destination) -> Result<()> {
    desk.run(move |desk| desk.remove_connection(&destination)).await
}

#[tauri::command]
#[specta::specta]
pub(super) fn tabs(desk: Desk<'_>) -> Vec<Tab> {
    desk.tabs()
}

#[tauri::command]
#[specta::specta]
pub(super) async fn open_tab(
    desk: Desk<'_>,
    destination: Destination,
    password: Option<Passphrase>,
) -> Result<TabId> {
    desk.open_tab(destination, password).await
}

#[tauri::command]
#[specta::specta]
pub(super) fn answer_tab(desk: Desk<'_>, id: TabId, answers: Vec<Passphrase>) -> Result<()> {
    desk.answer_tab(id, answers)
}

#[tauri::command]
#[specta::specta]
pub(super) fn close_tab(desk: Desk<'_>, id: TabId) {
    desk.close_tab(id);
}
