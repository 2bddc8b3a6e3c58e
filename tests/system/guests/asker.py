"""Evaluates each line of its input and prints the value as JSON. Only libc resolves its names."""

import ctypes
import json
import os
import signal
import socket
import sys

ERRORS = {value: name for name, value in vars(socket).items() if name.startswith("EAI_")}
libc = ctypes.CDLL(None)


def attempt(function, *arguments):
    try:
        return function(*arguments)
    except socket.gaierror as error:
        return ERRORS[error.errno]
    except socket.herror as error:
        return f"h_errno {error.errno}"
    except OSError as error:
        return f"errno {error.errno}"


def resolve(name, family=0, flags=0):
    return attempt(lambda: [entry[4][0] for entry in socket.getaddrinfo(
        name.encode(), None, family, socket.SOCK_STREAM, 0, flags)])


def descriptors():
    return sorted(map(int, os.listdir("/proc/self/fd")))[:-1]  # less the listing's own


def interrupt_often():
    signal.signal(signal.SIGALRM, lambda *_: None)
    signal.setitimer(signal.ITIMER_REAL, 0.002, 0.002)


def clear_res_options(mask):
    libc.__res_init()
    libc.__res_state.restype = ctypes.c_void_p
    ctypes.c_ulong.from_address(libc.__res_state() + 8).value &= ~mask


for line in sys.stdin:
    print(json.dumps(eval(line)), flush=True)
