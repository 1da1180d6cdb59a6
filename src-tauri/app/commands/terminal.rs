use desk::Result;
use desk::terminal::{ScreenId, Size};
use tauri::ipc::{Channel, InvokeResponseBody, IpcResponse};

use super::Desk;

/// Terminal output. It travels as bytes and arrives as an `ArrayBuffer`.
#[derive(specta::Type)]
pub(super) struct Chunk(Vec<u8>);

impl IpcResponse for Chunk {
    fn body(self) -> tauri::Result<InvokeResponseBody> {
        Ok(InvokeResponseBody::Raw(self.0))
    }
}

#[tauri::command]
#[specta::specta]
pub(super) async fn watch_screen(
    desk: Desk<'_>,
    id: ScreenId,
    output: Channel<Chunk>,
) -> Result<()> {
    // Sending fails only when the window has gone.
    desk.watch_screen(id, move |bytes| drop(output.send(Chunk(bytes))))
}

#[tauri::command]
#[specta::specta]
pub(super) async fn screen_drawn(desk: Desk<'_>, id: ScreenId, bytes: usize) -> Result<()> {
    desk.screen_drawn(id, bytes);
    Ok(())
}

#[tauri::command]
#[specta::specta]
pub(super) async fn type_on_screen(desk: Desk<'_>, id: ScreenId, keys: Vec<u8>) -> Result<()> {
    desk.type_on_screen(id, keys).await
}

#[tauri::command]
#[specta::specta]
pub(super) fn resize_screen(desk: Desk<'_>, id: ScreenId, size: Size) -> Result<()> {
    desk.resize_screen(id, size)
}
