"""Which of several working upstreams is asked."""

import time

from harness import Records, addresses

EVERYTHING = "*.example.com A 192.0.2.1"


def shares(daemon, upstreams, count):
    for number in range(count):
        assert addresses(daemon.ask(f"n{number}.example.com")) == ["192.0.2.1"]
    return [len(upstream.take()) for upstream in upstreams]


def slow(query):
    time.sleep(0.12)
    return Records(EVERYTHING)(query)


def test_ordered_stays_with_a_slower_first(namepoold, mock):
    upstreams = [mock(slow), mock(EVERYTHING)]
    assert shares(namepoold(upstream=upstreams), upstreams, 10)[0] >= 8


def test_round_robin_takes_turns(namepoold, mock):
    upstreams = [mock(EVERYTHING) for _ in range(3)]
    daemon = namepoold(upstream=upstreams, upstream_policy="round-robin", io_threads=1)
    assert min(shares(daemon, upstreams, 30)) >= 8


def test_fastest_leaves_a_slower_first(namepoold, mock):
    upstreams = [mock(slow), mock(EVERYTHING)]
    assert shares(namepoold(upstream=upstreams, upstream_policy="fastest"), upstreams, 30)[0] <= 8
