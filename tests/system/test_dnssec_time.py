"""Validation as time passes: a root key rollover, and a clock that is wrong."""

import dns.flags
import pytest

from harness import Signing, Zone, addresses, built, eventually, extended_errors, rcode, ttl
from harness.signers import DAY, Key, KeyedZone, valid_between


class Rollover:
    """A root whose keys change, and a daemon that was given only the first."""

    def __init__(self, host, lab, namepoold, clock):
        self.old, self.new = Key(host.folder("key"), "."), Key(host.folder("key"), ".", "ED25519")
        names = "".join(f"root-key-sentinel-{kind}-ta-{key.tag:05} A 192.0.2.1\n"
                        for kind in ("is", "not") for key in (self.old, self.new))
        self.root = KeyedZone(".", f"www A 192.0.2.1\n{names}{self.new.dnskey}", keys=[self.old],
                              signing=Signing(options=valid_between(-1, 200)), ds=self.old.ds)
        self.world, self.clock = lab(self.root, record=True), clock
        self.state = host.folder("state") / "trust-anchors"
        self.daemon = namepoold(**self.world.settings, clock=clock, state_dir=self.state.parent)

    def sign_with(self, *keys):
        self.root.keys = keys
        self.world.start()

    def pass_days(self, days):
        """Wakes the daemon with a question that needs no key."""
        self.clock.advance(days * DAY)
        self.daemon.ask("localhost")

    def wait_until_saved(self, key, state):
        def saved():
            lines = self.state.read_text().splitlines()[1:-1] if self.state.exists() else []
            return any(fields[2] == state and fields[4] == str(key.tag)
                       for fields in map(str.split, lines))

        eventually(saved, f"key {key.tag} to be saved as {state}")

    def trusts(self, key):
        rcodes = [rcode(self.daemon.ask(f"root-key-sentinel-{kind}-ta-{key.tag:05}"))
                  for kind in ("is", "not")]
        assert sorted(rcodes) == ["NOERROR", "SERVFAIL"]
        return rcodes[0] == "NOERROR"

    def validates(self):
        return bool(self.daemon.ask("www", dnssec=True).flags & dns.flags.AD)


@pytest.fixture
def rollover(host, lab, namepoold, clock):
    return Rollover(host, lab, namepoold, clock)


def test_a_root_key_rollover_is_followed_without_any_client(rollover):
    assert rollover.validates()
    rollover.wait_until_saved(rollover.new, "pending")
    assert rollover.trusts(rollover.old) and not rollover.trusts(rollover.new)

    rollover.pass_days(31)
    rollover.wait_until_saved(rollover.new, "trusted")

    rollover.old.revoke()
    rollover.sign_with(rollover.old, rollover.new)
    rollover.pass_days(2)
    rollover.wait_until_saved(rollover.old, "revoked")

    rollover.sign_with(rollover.new)
    rollover.daemon.restart()
    assert rollover.validates()
    assert rollover.trusts(rollover.new) and not rollover.trusts(rollover.old)


def test_a_key_that_skips_its_hold_down_is_refused(rollover):
    assert rollover.validates()
    rollover.sign_with(rollover.new)
    rollover.clock.advance(DAY)  # the cache outlives a restart
    rollover.daemon.restart()
    assert extended_errors(rollover.daemon.ask("www")) == {
        9: ". DNSKEY: no key matches a trust anchor"}


def test_keys_are_not_refreshed_before_their_first_use(rollover):
    rollover.pass_days(40)
    rollover.daemon.stop()
    assert rollover.world.queries == []


def test_state_that_cannot_be_read_or_written_is_only_a_warning(rollover):
    rollover.state.parent.rmdir()
    rollover.state.parent.write_text("not a directory")
    rollover.daemon.restart()
    assert "using only the given trust anchors" in rollover.daemon.log
    assert rollover.validates()
    eventually(lambda: "a restart will forget" in rollover.daemon.log, "the warning")


def test_only_time_servers_resolve_until_the_clock_is_set(host, lab, namepoold, clock):
    def zone(origin, text=""):
        return Zone(origin, text, signing=Signing(options=valid_between(-1, 20)))

    forged = zone("forged.pool.ntp.org", "@ A 192.0.2.4")
    forged.signing.tamper = lambda text: text.replace("192.0.2.4", "192.0.2.66")
    world = lab(zone("."), zone("org", "www A 192.0.2.1\nclock A 192.0.2.2"), forged,
                zone("ntp.org", "0.pool A 192.0.2.3\n1.pool CNAME clock.org."))
    unsynchronised = host.folder("kernel") / "unsynchronised"
    unsynchronised.touch()
    clock.advance(-30 * DAY)
    daemon = namepoold(**world.settings, clock=clock, env={
        "LD_PRELOAD": f"{built('libfake-adjtimex.so')} {clock.environment['LD_PRELOAD']}",
        "UNSYNCHRONISED": str(unsynchronised)})

    for name, address in [("0.pool.ntp.org", "192.0.2.3"), ("1.pool.ntp.org", "192.0.2.2")] * 2:
        reply = daemon.ask(name, dnssec=True)
        assert (addresses(reply), reply.flags & dns.flags.AD, ttl(reply)) == ([address], 0, 0)
    for name in ("www.org", "clock.org"):
        assert list(extended_errors(daemon.ask(name))) == [8]

    unsynchronised.unlink()
    assert list(extended_errors(daemon.ask("0.pool.ntp.org"))) == [8]

    unsynchronised.touch()
    clock.advance(30 * DAY)
    assert daemon.ask("0.pool.ntp.org", dnssec=True).flags & dns.flags.AD
    assert list(extended_errors(daemon.ask("forged.pool.ntp.org"))) == [6]
