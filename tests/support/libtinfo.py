"""The system's libtinfo through ctypes: the reference that curterm's terminfo is compared with."""

import ctypes
import ctypes.util
from contextlib import contextmanager

import pytest

_PUTC = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int)
_NOT_A_STRING = ctypes.c_void_p(-1).value
_NO_FD = -1


class Libtinfo:
    def __init__(self):
        path = ctypes.util.find_library("tinfo")
        if path is None:
            pytest.skip("needs libtinfo: install libtinfo6")
        self.c = ctypes.CDLL(path)
        self.c.tigetstr.restype = self.c.set_curterm.restype = ctypes.c_void_p
        self.c.tparm.restype = self.c.tgetstr.restype = self.c.tgoto.restype = ctypes.c_char_p
        self.c.set_curterm.argtypes = self.c.del_curterm.argtypes = [ctypes.c_void_p]

    @contextmanager
    def terminal(self, name, termcap=False):
        """Make `name` libtinfo's current terminal. Yields errret, and whether it is loaded."""
        previous = self.c.set_curterm(None)
        self.c.use_env(False)
        errret = ctypes.c_int()
        if termcap:
            errret.value = self.c.tgetent(None, name.encode())
        else:
            self.c.setupterm(name.encode(), _NO_FD, ctypes.byref(errret))
        try:
            yield errret.value, ctypes.c_void_p.in_dll(self.c, "cur_term").value is not None
        finally:
            self.c.use_env(True)
            loaded = self.c.set_curterm(previous)
            if not termcap:  # tgetent frees its last terminal itself
                self.c.del_curterm(loaded)

    def names(self, array):
        pointers = (ctypes.c_char_p * 1000).in_dll(self.c, array)
        return tuple(name.decode() for name in iter(iter(pointers).__next__, None))

    def tigetstr(self, name):
        address = self.c.tigetstr(name)
        return -1 if address == _NOT_A_STRING else address and ctypes.string_at(address)

    def tparm(self, template, *parameters):
        values = [p if isinstance(p, bytes) else ctypes.c_long(p) for p in parameters]
        return self.c.tparm(template, *values)

    def tputs(self, string, affected, ospeed):
        """After a bare setupterm, this pads whatever xon and pb say."""
        ctypes.c_short.in_dll(self.c, "ospeed").value = ospeed
        sent = bytearray()
        self.c.tputs(string, affected, _PUTC(lambda byte: sent.append(byte & 0xFF) or 0))
        return bytes(sent)
