from fasnmpc_ros.nodes.senders import FirstSender


def used(senders, messages):
    return [name for time_s, name in sorted(messages) if senders.admits(name, time_s)]


def stream(name, from_s, to_s, period_s):
    return [(from_s + period_s * k, name) for k in range(round((to_s - from_s) / period_s))]


def test_the_first_stays_in_use_beside_a_faster_one_and_that_is_noticed():
    senders = FirstSender()
    messages = stream("a", 0.0, 5.0, 0.1) + stream("b", 1.001, 5.0, 0.005)
    assert used(senders, messages) == ["a"] * 50
    assert (senders.contested(5.0), senders.contested(60.0)) == (True, False)


def test_a_restarted_driver_takes_over_and_is_no_rival():
    senders = FirstSender()
    messages = stream("a", 0.0, 1.0, 0.01) + stream("b", 2.0, 3.0, 0.01)
    assert used(senders, messages) == ["a"] * 100 + ["b"] * 99
    assert not senders.contested(3.0)


def test_being_held_up_does_not_change_the_sender():
    backlog = [(2.0 + 1e-4 * k, "ba"[k % 2]) for k in range(40)]
    assert set(used(FirstSender(), stream("a", 0.0, 1.0, 0.01) + backlog)) == {"a"}
