from wire.bits import Bits
from wire.joined_link import JoinedLink
from wire.link import Link, Reply


class Scripted(Link):
    def __init__(self, reply=None, **abilities):
        self.reply, self.calls = reply and Reply(Bits(reply)), []
        vars(self).update(abilities)

    def exchange(self, frame):
        return self.reply

    def carrier(self, on):
        self.calls.append(("carrier", on))

    def wait(self, milliseconds):
        self.calls.append(("wait", milliseconds))

    def seed(self, seed):
        self.calls.append(("seed", seed))

    def tune(self, antenna, channel):
        self.calls.append(("tune", antenna, channel))


class Measuring(Scripted):
    rssi_dbm = -61.5


def test_one_reply_is_heard_as_it_is_and_two_collide():
    def heard(*replies):
        return JoinedLink([Scripted(reply) for reply in replies]).exchange(Bits("0000"))

    assert heard(None, None) is None
    assert heard(None, "0110") == Reply(Bits("0110"))
    assert heard("10", "0110") == Reply(Bits("1110"), collided=True)


def test_every_link_gets_the_same_power_time_seed_and_tuning():
    joined = JoinedLink(links := [Scripted(), Scripted()])
    joined.carrier(False)
    joined.wait(5)
    joined.seed(7)
    joined.tune(2, 3)
    expected = [("carrier", False), ("wait", 5), ("seed", 7), ("tune", 2, 3)]
    assert [link.calls for link in links] == [expected, expected]


def test_the_field_knows_only_the_frames_that_all_its_tags_know():
    able = Measuring(runs_rolls=True, runs_rivals=True, antennas=4, channels=50)
    both, alone = JoinedLink([Scripted(), able]), JoinedLink([able])
    assert (both.runs_rolls, both.runs_rivals) == (False, False)
    assert (alone.runs_rolls, alone.runs_rivals) == (True, True)
    assert (both.antennas, both.channels, both.rssi_dbm) == (4, 50, -61.5)
    assert JoinedLink([Scripted()]).rssi_dbm is None
