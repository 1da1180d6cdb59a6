"""Stands in for a desktop panel.

Each line on stdin is a command: `menu` prints the tray menu's labels, and any other line
clicks the item with that label.
"""

import sys

import dbus
import dbus.service
from dbus.mainloop.glib import DBusGMainLoop
from gi.repository import GLib

WATCHER = "org.kde.StatusNotifierWatcher"
ITEM = "org.kde.StatusNotifierItem"


class Watcher(dbus.service.Object):
    owner: str = ""

    @dbus.service.method(WATCHER, in_signature="s", sender_keyword="sender")
    def RegisterStatusNotifierItem(self, service: str, sender: str) -> None:
        self.owner = sender
        print("registered", flush=True)

    @dbus.service.method(dbus.PROPERTIES_IFACE, in_signature="ss", out_signature="v")
    def Get(self, interface: str, name: str) -> bool:
        return name == "IsStatusNotifierHostRegistered"

    @dbus.service.method(dbus.PROPERTIES_IFACE, in_signature="s", out_signature="a{sv}")
    def GetAll(self, interface: str) -> dict[str, bool]:
        return {"IsStatusNotifierHostRegistered": True}

    def obey(self, *_: object) -> bool:
        command = sys.stdin.readline().strip()
        item = bus.get_object(self.owner, "/StatusNotifierItem")
        path = item.Get(ITEM, "Menu", dbus_interface=dbus.PROPERTIES_IFACE)
        menu = dbus.Interface(bus.get_object(self.owner, path), "com.canonical.dbusmenu")
        entries = menu.GetLayout(0, -1, dbus.Array([], "s"))[1][2]
        labels = {entry[1].get("label"): entry[0] for entry in entries}
        if command == "menu":
            print(" | ".join(filter(None, labels)), flush=True)
        else:
            menu.Event(labels[command], "clicked", dbus.Int32(0, variant_level=1), 0, ignore_reply=True)
        return True


DBusGMainLoop(set_as_default=True)
bus = dbus.SessionBus()
watcher = Watcher(dbus.service.BusName(WATCHER, bus), "/StatusNotifierWatcher")
GLib.io_add_watch(sys.stdin, GLib.IO_IN, watcher.obey)
print("ready", flush=True)
GLib.MainLoop().run()
