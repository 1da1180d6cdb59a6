use desk::{Comparison, Result};
use inbox::{Choice, Decider, Outcome, Pending, Record, RequestId};

use super::Desk;

#[tauri::command]
#[specta::specta]
pub(super) async fn pending(desk: Desk<'_>) -> Result<Vec<Pending>> {
    desk.run(|desk| Ok(desk.pending())).await
}

#[tauri::command]
#[specta::specta]
pub(super) async fn answer(desk: Desk<'_>, id: RequestId, choice: Choice) -> Result<Outcome> {
    desk.run(move |desk| desk.answer(id, choice, Decider::Window)).await
}

#[tauri::command]
#[specta::specta]
pub(super) fn compare(fingerprint: String, pasted: String) -> Comparison {
    desk::compare(&fingerprint, &pasted)
}

#[tauri::command]
#[specta::specta]
pub(super) async fn activity(
    desk: Desk<'_>,
    before: Option<RequestId>,
    limit: u32,
) -> Result<Vec<Record>> {
    desk.run(move |desk| desk.activity(before, limit)).await
}
