"""Stands in for systemd-logind: grants delays, and announces sleep on a line from stdin."""

import os
import sys

import dbus
import dbus.service
from dbus.mainloop.glib import DBusGMainLoop
from gi.repository import GLib

MANAGER = "org.freedesktop.login1.Manager"


class Manager(dbus.service.Object):
    @dbus.service.method(MANAGER, in_signature="ssss", out_signature="h")
    def Inhibit(self, what: str, who: str, why: str, mode: str) -> dbus.types.UnixFd:
        ours, theirs = os.pipe()
        GLib.io_add_watch(ours, GLib.IO_HUP, lambda *_: print("released", flush=True))
        print(f"{what} {mode}", flush=True)
        handed = dbus.types.UnixFd(theirs)
        os.close(theirs)
        return handed

    @dbus.service.signal(MANAGER, signature="b")
    def PrepareForSleep(self, starting: bool) -> None:
        sys.stdin.readline()


DBusGMainLoop(set_as_default=True)
name = dbus.service.BusName("org.freedesktop.login1", dbus.SessionBus())
manager = Manager(name, "/org/freedesktop/login1")
GLib.io_add_watch(sys.stdin, GLib.IO_IN, lambda *_: manager.PrepareForSleep(True))
print("ready", flush=True)
GLib.MainLoop().run()
