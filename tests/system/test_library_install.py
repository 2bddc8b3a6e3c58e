"""libnamepool as a programmer gets it: installed, found by pkg-config, and shown by examples."""

import re

import pytest

from harness import Zone, run
from harness.build import BUILD

STRICT = ["-Wall", "-Wextra", "-pedantic", "-Werror"]
ZONE = Zone("example.com", "@ MX 10 mail\nmail A 192.0.2.25\nsix AAAA 2001:db8::6", ["127.0.0.53"])


class Installation:
    def __init__(self, root):
        run("meson", "install", "-C", BUILD, "--no-rebuild", "--destdir", root)
        self.root = root
        self.library = self.find("libnamepool.so")
        self.environment = {"PKG_CONFIG_PATH": str(self.find("namepool.pc").parent),
                            "PKG_CONFIG_SYSROOT_DIR": str(root),
                            "LD_LIBRARY_PATH": str(self.library.parent)}

    def find(self, name):
        [path] = self.root.rglob(name)
        return path

    def compile(self, source, *command, packages=("namepool",)):
        flags = run("pkg-config", "--cflags", "--libs", *packages, env=self.environment).stdout
        program = self.root / source.stem
        run(*command, *STRICT, source, *flags.split(), "-o", program)
        return lambda *words, env={}: run(program, *words, env={**self.environment, **env},
                                          check=False)


@pytest.fixture
def installed(host):
    return Installation(host.folder("root"))


def test_exports_exactly_the_header_to_c_and_cxx(installed):
    declared = set(re.findall(r"\b(namepool_\w+)\(", installed.find("namepool.h").read_text()))
    symbols = run("nm", "--dynamic", "--defined-only", "--just-symbols", installed.library).stdout
    assert set(symbols.split()) == {"NAMEPOOL_1"} | {
        f"{name}@@NAMEPOOL_1" for name in declared - {"namepool_callback"}}
    dynamic = run("readelf", "--dynamic", installed.library).stdout
    assert "[libnamepool.so.1]" in dynamic and "jemalloc" not in dynamic

    source = installed.root / "version.c"
    source.write_text("#include <namepool.h>\n#include <stdio.h>\n"
                      "int main(void) { return puts(namepool_version()) < 0; }\n")
    version = run("pkg-config", "--modversion", "namepool", env=installed.environment).stdout
    for compiler in ("cc", "-std=c99"), ("c++", "-std=c++11", "-xc++"):
        assert installed.compile(source, *compiler)().stdout == version


def test_blocking_example(installed, namepoold, nsd):
    example = installed.compile(installed.find("blocking.c"), "cc")
    env = {"NAMEPOOL_SOCKET": str(namepoold(upstream=nsd(ZONE)).socket)}
    found, missing = example("example.com", env=env), example("no.example.com", env=env)
    assert (found.returncode, found.stdout) == (0, "10 mail.example.com. 192.0.2.25\n")
    assert (missing.returncode, missing.stderr) == (1, "no.example.com: no such name\n")


def test_libuv_example(installed, nsd, host):
    example = installed.compile(installed.find("libuv.c"), "cc", packages=("namepool", "libuv"))
    host.write_etc("resolv.conf", f"nameserver {nsd(ZONE)}\nsearch example.com\n")
    result = example("mail", "six.example.com", "no.example.com.")
    assert sorted(result.stdout.splitlines()) == ["mail.example.com. 192.0.2.25",
                                                  "six.example.com. 2001:db8::6"]
    assert (result.returncode, result.stderr) == (1, "no.example.com.: no such name\n")
