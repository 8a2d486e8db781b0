"""RFC 6492 3.1.2 (5) and section 4: the two high-water marks."""

import time

import pytest

from support.bpki import DAY
from support.expect import bad_request, error_code
from support.updown import parse_time


def list_at(child, signing_time):
    return child.post(child.sign(child.list_xml(), signing_time))


def test_older_signing_time_is_refused(child):
    child.list()
    reason = bad_request(list_at(child, child.last_sent - 1))
    for moment in (child.last_sent - 1, child.last_sent):
        assert time.strftime("%H:%M:%S", time.gmtime(moment)) in reason


def test_equal_signing_time_is_accepted(child):
    request = child.sign(child.list_xml())
    assert child.read(child.post(request)) == child.read(child.post(request))


@pytest.mark.parametrize("moment", [10**9, 3 * 10**9], ids=["2001", "2065"])
def test_signing_time_may_lie_outside_the_validity_of_the_ee(child, show, moment):
    assert child.read(list_at(child, moment)).type == "list_response"
    assert parse_time(show(child)["last_received"]) == moment


def test_each_child_has_its_own_mark(enrol):
    assert list_at(enrol(), int(time.time()) + DAY).status == 200
    assert len(enrol().list()) == 1


def test_signed_error_moves_both_marks(child, key, show):
    with error_code(1201):
        child.issue("nowhere", key)
    bad_request(list_at(child, child.last_sent - 1))
    assert parse_time(show(child)["last_sent"]) == child.last_received


def test_operator_sees_both_marks(child, show):
    assert (show(child)["last_received"], show(child)["last_sent"]) == (None, None)
    started = int(time.time())
    child.read(list_at(child, 10**9))
    marks = show(child)
    assert parse_time(marks["last_received"]) == 10**9
    assert parse_time(marks["last_sent"]) == child.last_received
    assert started <= child.last_received <= time.time()


@pytest.mark.parametrize("flags, kept", [
    ([], set()), (["--received"], {"last_sent"}), (["--sent"], {"last_received"}),
    (["--received", "--sent"], set())])
def test_operator_resets_either_mark_or_both(sandbox, child, show, flags, kept):
    child.list()
    sandbox.hawser("child", "reset-times", "registry", child.handle, *flags)
    marks = show(child)
    assert {name for name in ("last_received", "last_sent") if marks[name]} == kept


def test_reset_readmits_a_child_whose_clock_ran_ahead(sandbox, child):
    assert list_at(child, int(time.time()) + 365 * DAY).status == 200
    bad_request(child.post(child.sign(child.list_xml())))
    sandbox.hawser("child", "reset-times", "registry", child.handle, "--received")
    assert len(child.list()) == 1
