"""`optc.Tag`, and looking inside the tags of loopback. The states are those of Gen2's Annex B."""

import mmh3
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optc
from optc.testing import epcs, frames, selects

EPC = "3034257BF7194E4000001A85"


def test_a_tag_goes_through_the_states_of_an_inventory():
    tag = optc.Tag(EPC)
    assert (tag.state, tag.sampling_state, tag.sl, tag.counter) == ("ready", "unselected", False, 0)
    assert tag.receive(optc.Query(session=2, q=15)) is None
    assert tag.state == "arbitrate"
    rn16 = tag.receive(optc.Query(session=2))
    assert tag.state == "reply"
    tag.receive(optc.Ack(rn16))
    assert tag.state == "acknowledged"
    tag.receive(optc.ReqRn(rn16))
    assert tag.state == "secured"  # its access password is zero
    tag.receive(optc.QueryRep(2))
    assert repr(tag) == (
        f"<Tag {EPC} state=ready sl=False inventoried=AABA sampling_state=unselected counter=0>"
    )


def test_only_the_persistent_flags_outlast_a_power_cycle():
    tag = optc.Tag(EPC, hash=lambda step, seed: 0)
    for target in range(5):  # action 4 sets B on a matching tag, and action 0 asserts SL
        tag.receive(optc.Select(target=target, action=4 * (target < 4), pointer=32, mask=""))
    for frame in (optc.SurveyStart(1), optc.Coarse(0, 1, 1), optc.Refine(0, "1")):
        tag.receive(frame)
    assert tag.reporting_order == 1
    tag.power_cycle()
    assert ([tag.inventoried(session) for session in range(4)], tag.sl) == (list("ABBB"), True)
    assert (tag.sampling_state, tag.counter, tag.reporting_order) == ("unselected", 0, None)


def test_memory_is_laid_out_as_the_manual_says():
    tag = optc.Tag(f"0x{EPC.lower()}", category_id=0x1234, info="beef")
    assert tag.memory("user") == tag.memory(3) == optc.Bits(bytes.fromhex("1234BEEF"))
    assert tag.memory("EPC")[16:].tobytes() == bytes.fromhex(f"3400{EPC}")
    assert [len(tag.memory(bank)) // 16 for bank in range(4)] == [4, 8, 14, 2]


@given(epcs(None), st.integers(0, 2**32 - 1), st.integers(0, 99), st.integers(0, 2**18 - 1))
def test_the_hash_is_murmur_as_an_outside_library_computes_it(epc, nonce, step, seed):
    key = mmh3.hash(bytes.fromhex(epc), nonce, signed=False)
    word = (step << 18 | seed).to_bytes(4, "little")
    assert optc.tag_hash(epc, nonce, step, seed) == mmh3.hash(word, key, signed=False)


@pytest.mark.parametrize(
    "call",
    [
        lambda: optc.Tag("303"),
        lambda: optc.Tag(0x3034),
        lambda: optc.Tag("3034" * 32),
        lambda: optc.Tag(EPC, info="ABC"),
        lambda: optc.Tag(EPC, category_id=65536),
        lambda: optc.Tag(EPC, seed=-1),
        lambda: optc.Tag(EPC, hash=3),
        lambda: optc.Tag(EPC).inventoried(4),
        lambda: optc.Tag(EPC).memory("ram"),
        lambda: optc.tag_hash(EPC, 1, 0, 1 << 18),
        lambda: optc.testing.epcs(100),
    ],
)
def test_a_bad_argument_is_refused(call):
    with pytest.raises(optc.InputError):
        call()


def test_a_hash_that_gives_no_number_is_named():
    tag = optc.Tag(EPC, hash=lambda step, seed: None)
    tag.receive(optc.SurveyStart(0))
    tag.receive(optc.Select(pointer=32, mask=""))
    with pytest.raises(optc.InputError, match=r"hash\(step=0, seed=9\)"):
        tag.receive(optc.Coarse(9, 1, 1))


@given(epcs(None), st.data())
def test_a_tag_acts_and_looks_as_the_same_tag_on_loopback(epc, data):
    listed = optc.TagList((optc.Category("only", 2, (epc,)),), (epc,), {epc: "ABCD"})
    tag = optc.Tag(epc, category_id=2, info="ABCD", seed=5)
    with optc.open_tags(listed, seed=5) as link:
        for frame in data.draw(st.lists(frames() | selects(near=epc), max_size=8)):
            heard = link.exchange(frame)
            assert tag.receive(frame) == (heard and heard.bits)
            assert repr(link.tags[epc]) == repr(tag)
        assert [link.tags[epc].memory(bank) for bank in range(4)] == [*map(tag.memory, range(4))]


def test_the_s1_flag_decays_while_nobody_asks(optc_link, optc_tags):
    tag = optc_link.tags[optc_tags.epcs[0].lower()]
    optc_link.exchange(optc.Select(target=1, action=4, pointer=32, mask=""))
    optc_link.wait(499)  # Gen2 Table 6.20: it lasts 500 ms at least, and 5 s at most
    assert tag.inventoried(1) == "B"
    optc_link.wait(4501)
    assert tag.inventoried(1) == "A"


def test_the_tags_of_a_link_are_read_only_and_follow_a_rewritten_epc(optc_link, optc_tags):
    epc = optc_tags.epcs[0]
    assert list(optc_link.tags) == list(optc_tags.epcs)
    assert "nothing" not in optc_link.tags
    with pytest.raises(AttributeError):
        optc_link.tags[epc].sl = True
    optc_link.exchange(optc.Select(pointer=32, mask=f"0x{epc}"))
    rn16 = optc_link.exchange(optc.Query(sel=3)).bits
    optc_link.exchange(optc.Ack(rn16))
    handle = optc_link.exchange(optc.ReqRn(rn16)).bits[:16]
    cover = optc_link.exchange(optc.ReqRn(handle)).bits[:16]
    optc_link.exchange(optc.Write(1, 2, cover ^ optc.Bits(b"\xab\xcd"), handle))
    assert optc_link.tags[f"ABCD{epc[4:]}"].state == "secured"
    assert epc not in optc_link.tags


def test_a_reset_link_repeats_itself(optc_link):
    def run():
        optc_link.exchange(optc.Select(target=2, action=3, pointer=127, mask="1"))
        optc_link.exchange(optc.Query(session=2))
        return list(optc_link.trace)

    first = run()
    optc_link.reset()
    assert run() == first
    assert [line.frame for line in first] == ["Select", "Query", "Collision"]
