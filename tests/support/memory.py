# SPDX-License-Identifier: GPL-3.0-or-later
"""What the C library has handed out."""

import ctypes


def heap_in_use():
    class MallInfo(ctypes.Structure):
        _fields_ = [("fields", ctypes.c_size_t * 10)]

    mallinfo = ctypes.CDLL(None).mallinfo2
    mallinfo.restype = MallInfo
    fields = mallinfo().fields
    return fields[4] + fields[7]  # mapped and allocated bytes
