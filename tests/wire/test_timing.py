import pytest

from wire.errors import InputError
from wire.gen2 import commands as gen2
from wire.gen2.timing import PROFILES, Profile, paper_seconds, profile_named

M4 = PROFILES["dense-m4"]
TPRI = 1000 / 274
FRAME_SYNC = 12.5 + 20 + 60


def test_the_papers_model():
    assert paper_seconds(96) == pytest.approx(96 / 26_700 + 302e-6, abs=1e-7)
    paper = PROFILES["paper"]
    assert 2000 / (paper.tari_us + paper.data1_us) == pytest.approx(26.7, abs=0.05)


@pytest.mark.parametrize("profile", PROFILES.values())
def test_profiles_are_legal_gen2(profile):
    assert 6.25 <= profile.tari_us <= 25
    assert 2.5 <= profile.rtcal_us / profile.tari_us <= 3
    assert 1.1 <= profile.divide_ratio * profile.tpri_us / profile.rtcal_us <= 3


def test_an_empty_slot_lasts_t4_at_least():
    assert M4.exchange_us(gen2.QueryRep(0), None) == pytest.approx(FRAME_SYNC + 4 * 20 + 120)
    # Under the paper's profile T1 is 250 us, already past T4's 150.
    assert PROFILES["paper"].exchange_us(gen2.QueryRep(0), None) == 12.5 + 25 + 75 + 100 + 250
    assert PROFILES["paper"].exchange_us(gen2.Nak(), None) == 12.5 + 25 + 75 + 250 + 150


def test_a_slot_with_an_rn16():
    expected = FRAME_SYNC + 80 + 60 + (10 + 16 + 1) * 4 * TPRI + 3 * TPRI
    assert M4.exchange_us(gen2.QueryRep(0), 16) == pytest.approx(expected)


def test_only_a_query_has_trcal_and_only_a_delayed_reply_the_pilot_tone():
    def symbols(frame):
        return 20 * len(frame.bits) + 20 * frame.bits.count()

    query, write, read = gen2.Query(), gen2.Write(3, 0, 0, 0), gen2.Read(3, 0, 0, 0)
    assert M4.exchange_us(query, None) == pytest.approx(
        FRAME_SYNC + 64 / 3 * TPRI + symbols(query) + 120
    )
    extra = M4.exchange_us(write, 33) - symbols(write) - (M4.exchange_us(read, 33) - symbols(read))
    assert extra == pytest.approx(12 * 4 * TPRI)


def test_a_query_asks_for_the_profiles_uplink():
    query = profile_named("dense-m8").query(sel=3, session=1, target=0, q=4)
    assert query.bits[:17] == type(query.bits)("1000 1 11 0 11 01 0 0100")


def test_bad_profiles_are_refused():
    with pytest.raises(InputError, match="choose from paper, dense-m4, dense-m8"):
        profile_named("fast")
    with pytest.raises(InputError, match="above 0"):
        Profile(0, 25, 40, 8, 1)
    with pytest.raises(InputError, match="miller"):
        Profile(25, 50, 40, 8, 3)


def test_only_the_second_kill_has_a_delayed_reply():
    kill = gen2.Kill(password=0, handle=0)
    assert M4.exchange_us(kill, 33) - M4.exchange_us(kill, 32) == pytest.approx(13 * 4 * TPRI)


@pytest.mark.parametrize(
    ("divide_ratio", "blf_khz", "share"),
    [
        (8, 40, 0.04),
        (8, 128, 0.07),
        (8, 160, 0.07),
        (8, 161, 0.10),
        (8, 256, 0.10),
        (8, 257, 0.12),
        (8, 320, 0.10),
        (8, 400, 0.19),
        (64 / 3, 100, 0.05),
        (64 / 3, 159, 0.07),
        (64 / 3, 160, 0.10),  # unlike DR 8, it is in the row above it
        (64 / 3, 200, 0.10),
        (64 / 3, 256, 0.10),
        (64 / 3, 274, 0.12),
        (64 / 3, 341, 0.22),
        (64 / 3, 640, 0.15),
    ],
)
def test_the_frequency_tolerance_is_table_6_9s(divide_ratio, blf_khz, share):
    assert Profile(20, 40, blf_khz, divide_ratio, 1).frequency_tolerance == share


def test_t1_may_be_off_by_the_tolerance_and_2_us():
    assert PROFILES["paper"].t1_limits_us == pytest.approx((238, 262))
