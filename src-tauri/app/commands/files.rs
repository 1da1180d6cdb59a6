use tauri::WebviewWindow;
use tauri_plugin_dialog::DialogExt;
use tokio::sync::oneshot;

/// The system's file chooser: for a file to open or, with a `suggested` name, one to save.
#[tauri::command]
#[specta::specta]
pub(super) async fn choose_file(
    window: WebviewWindow,
    suggested: Option<String>,
) -> Option<String> {
    let (sender, chosen) = oneshot::channel();
    let chooser = window.dialog().file().set_parent(&window);
    match suggested {
        Some(name) => chooser.set_file_name(name).save_file(|path| drop(sender.send(path))),
        None => chooser.pick_file(|path| drop(sender.send(path))),
    }
    chosen.await.ok().flatten().map(|path| path.to_string())
}
