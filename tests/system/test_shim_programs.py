"""Unmodified programs, under the shim, with a real Unbound and NSD behind the daemon."""

import http.server
import sys
import threading

import pytest

from harness import Process, Zone, eventually, relay, run

NAME, ADDRESS, PORT = "www.example.com", "127.0.0.80", 8080
URL = f"http://{NAME}:{PORT}/"

JAVA = """class Lookup {
    public static void main(String[] names) throws Exception {
        System.out.println(java.net.InetAddress.getByName(names[0]).getHostAddress());
    }
}"""
NGINX = f"""
daemon off; master_process off; user root; pid nginx.pid; error_log stderr;
events {{}}
http {{
    access_log off;
    client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .;
    scgi_temp_path .;
    server {{
        listen 127.0.0.1:8000;
        location /at-start {{ proxy_pass {URL}; }}
        location /later {{
            resolver 127.0.0.1;
            set $backend later.example.com;
            proxy_pass http://$backend:{PORT};
        }}
    }}
}}"""


class Greeter(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(f"hello from {ADDRESS}".encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def upstream(lab, unbound, mock, cleanup):
    """Only the daemon knows of it: glibc by itself would ask 127.0.0.9, where nothing listens."""
    web = cleanup.enter_context(http.server.ThreadingHTTPServer((ADDRESS, PORT), Greeter))
    threading.Thread(target=web.serve_forever, args=(0.01,), daemon=True).start()
    cleanup.callback(web.shutdown)
    zone = Zone("example.com", f"www A {ADDRESS}\nlater A {ADDRESS}")
    return mock(relay(unbound(lab(Zone("com"), zone))))


@pytest.fixture
def daemon(host, namepoold, upstream):
    host.write_etc("resolv.conf", "nameserver 127.0.0.9\n")
    host.add_address("192.0.2.10")  # for those that pass AI_ADDRCONFIG
    return namepoold(upstream=upstream)


@pytest.mark.parametrize("command", [
    ["getent", "ahosts", NAME],
    ["getent", "hosts", NAME],
    ["curl", "-sS", "--noproxy", "*", URL],
    ["wget", "-qO-", "--no-proxy", URL],
    ["ssh", "-F", "none", "-v", "-o", "BatchMode=yes", "-p", "2222", NAME],
    [sys.executable, "-c", f"import socket; print(socket.gethostbyname({NAME!r}))"],
    ["node", "-e", f"require('dns').lookup({NAME!r}, (_, address) => console.log(address))"],
    ["java", "-XX:TieredStopAtLevel=1", "Lookup.java", NAME],
], ids=["getent ahosts", "getent hosts", "curl", "wget", "ssh", "python", "node", "java"])
def test_the_daemon_serves_a_program_and_its_next_run_from_the_cache(daemon, upstream, tmp_path,
                                                                     command):
    (tmp_path / "Lookup.java").write_text(JAVA)
    for is_first in (True, False):
        answered = daemon.counters["answered"]
        result = daemon.run_under_shim(*command, cwd=tmp_path, check=command[0] != "ssh")
        assert ADDRESS in result.stdout + result.stderr
        assert daemon.counters["answered"] > answered
        assert bool(upstream.take()) == is_first


def test_nginx_starts_by_the_shim_and_goes_on_by_port_53(daemon, upstream, tmp_path, cleanup):
    (tmp_path / "nginx.conf").write_text(NGINX)

    def fetch(path):
        return run("curl", "-s", "--noproxy", "*", f"127.0.0.1:8000/{path}", check=False).stdout

    for is_first in (True, False):
        answered = daemon.counters["answered"]
        nginx = Process(["nginx", "-e", "stderr", "-p", tmp_path, "-c", "nginx.conf"],
                        tmp_path / "nginx.log", daemon.shim_environment)
        cleanup.callback(nginx.kill)
        nginx.wait_until(lambda: fetch("at-start"))
        assert fetch("at-start") == fetch("later") == f"hello from {ADDRESS}"
        assert daemon.counters["answered"] > answered
        asked = {query.name for query in upstream.take()}
        assert asked == ({f"{NAME}.", "later.example.com."} if is_first else set())
        nginx.terminate()


def test_nodes_pool_does_not_stall_on_a_dead_name_that_has_failed(daemon, upstream):
    healthy = upstream.handler
    upstream.handler = lambda query: None if "dead" in query.name else healthy(query)
    script = f"""
        const lookup = name => require('dns').promises.lookup(name)
            .then(found => found.address, error => error.code);
        Promise.all([lookup('dead.example.com'), lookup({NAME!r})]).then(async () => {{
            await new Promise(wake => setTimeout(wake, 3500));  // the cached failure expires
            const start = Date.now();
            const names = [...Array(8).fill('dead.example.com'), {NAME!r}];
            console.log(...await Promise.all(names.map(lookup)), Date.now() - start);
        }});"""
    *results, took = daemon.run_under_shim("node", "-e", script).stdout.split()
    assert results == 8 * ["EAI_AGAIN"] + [ADDRESS]
    assert int(took) < 4000  # the first took 7 s

    upstream.handler = f"dead.example.com A {ADDRESS}"
    again = "require('dns').lookup('dead.example.com', (_, address) => console.log(address))"
    eventually(lambda: daemon.run_under_shim("node", "-e", again).stdout.split() == [ADDRESS])
