"""The readers that can be emulated, a row each.

Octane is Impinj's "Octane LLRP" 5.12.0, and Zebra its release notes for FX firmware 3.32.37. LLRP
is the standard, 1.0.1. "The logs" are an R420's, in github.com/crozenboom/RFID-Locate-main.
"Captured" is what an R420 on firmware 5.14 said of itself, in edgexfoundry/device-rfid-llrp-go.
Where an entry is a guess, it is the one that is harder on a client.
"""

from dataclasses import dataclass, replace
from typing import Literal

from wire.llrp import ZEBRA

REGIONS = ("fcc", "etsi", "etsi-auto")
_FCC_CHANNELS, _ETSI_CHANNELS = 50, 4


@dataclass(frozen=True, kw_only=True)
class Model:
    """The limits, timing and quirks of one kind of emulated reader.

    The defaults describe the plain reader. It has an R420's limits, and otherwise does whatever is
    easiest for a client. As in LLRP, a maximum of 0 means no limit. Every model holds at most one
    ROSpec.
    """

    # --- What it says of itself ---
    maker: int = 0
    product: int = 0
    # It names Impinj as its maker, and takes Impinj's extensions.
    impinj: bool = False
    # How many antennas are connected.
    antennas: int = 4
    filters: int = 2
    ai_specs: int = 32
    access_specs: int = 1508
    op_specs: int = 8
    state_aware: bool = False
    gen2_capabilities: bool = True

    # --- What it refuses ---
    read_words: range = range(256)
    write_words: range = range(1, 256)
    # It hangs up if one AccessSpec writes more words than this.
    block_write_words: int = 0
    # It hangs up on a message that is longer than this.
    message_bytes: int = 0
    # An AISpec may use the stop trigger that depends on the tags seen.
    tag_observation: bool = True
    # It refuses antennas with different settings, a truncate flag, and needless triggers.
    exacting: bool = False
    deletes_running_rospec: bool = True
    access_spec_for_any_rospec: bool = True

    # --- Time and the carrier ---
    # What starting a round costs, as Lin et al. measured it on an R420.
    round_ms: float = 19
    # What a request costs. This is a guess.
    request_ms: float = 2
    # How long it takes over a reply that holds AntennaProperties.
    antenna_check_ms: float = 0
    # How long it takes to compare a tag with one AccessSpec.
    access_spec_us: float = 0
    # Each antenna gets its own round. If false, antennas with equal settings share one.
    takes_turns: bool = False
    # How long it takes to change antenna.
    antenna_ms: float = 0
    # How long it stays on a channel. With 0 it never hops.
    dwell_ms: float = 0
    hop_ms: float = 0
    channels: int = 50
    # If this is not 0, it does not hop. It starts on this channel, and obeys ChannelIndex.
    fixed_channel: int = 0
    # It lists fixed channels, but hops anyway and ignores ChannelIndex.
    moves_by_itself: bool = False
    hops_at_each_rospec: bool = False
    # The carrier stays on between ROSpecs.
    carrier_stays_on: bool = False
    # The fixed RF mode that its automatic modes settle on.
    automatic_mode: int = 0

    # --- Inventory ---
    dual_target: bool = True
    # It uses a single target in these sessions, even if it is otherwise dual.
    single_target_sessions: tuple[int, ...] = ()
    # In dual target, one round reads both the tags at A and those at B.
    both_targets: bool = True
    # In dual target, an AISpec starts with this target: 0 for A, or 1 for B.
    first_target: int = 0
    # What "N attempts" counts: a round on every antenna, or on one; or nothing, if it has several.
    attempt: Literal["cycle", "antenna", "never"] = "cycle"
    # A hop ends the round. If false, the round continues on the next channel.
    hop_ends_round: bool = False
    # Any tag restarts the wait of "no tag for T ms". If false, only a new tag does.
    any_tag_restarts_wait: bool = False
    # It ignores an AISpec's stop trigger.
    ignores_stop_triggers: bool = False
    last_filter_only: bool = False
    # It does not report a tag unless the EPC matches every filter's mask.
    checks_filters: bool = False
    empty_mask_matches: bool = True
    crc_mask_matches: bool = True
    # Impinj's search mode 6 sends its Select before the AISpec ends.
    resets_within_attempt: bool = True
    # Of requests that arrive together, it handles the last one first.
    reorders_requests: bool = False

    # --- Results and reports ---
    # A failed Read may give result 4 or 5, which LLRP 1.1 added.
    precise_read_errors: bool = False
    # It reports a lost or damaged reply as a "non-specific tag error".
    vague_errors: bool = False
    # The share of Reads that fail with a CRC error, even in clean air.
    read_crc_errors: float = 0
    # A Read past the end of a bank gets an error. If false, it gets "no response".
    answers_overrun: bool = True
    # It tries a lost tag again in the same round.
    retries_lost_tags: bool = True
    # It sends an event at each hop, which LLRP 13.2.6.2 makes mandatory.
    hop_events: bool = True
    # Each hop event names the channel that was left, not the new one.
    hop_events_lag: bool = False
    answers_empty_get_report: bool = True
    # It holds reports back for this long, unless Impinj's low latency is on.
    report_delay_ms: float = 0
    report_tags: int = 0  # a report loses any more than this
    omits_unchanged: bool = False  # report fields that are as in the entry before
    xpc: bool = False  # tags are reported with an XPC word, and a PC that counts it
    unknown_parameters: bool = False  # in reports

    def in_scene(self, antennas: int, channels: int, region: str | None = None) -> "Model":
        """Fit the reader to a scene, and to a region if one is given.

        Even the plain reader must then change antenna and channel. It gives another model number,
        since a client may know the first as never hopping. With no region, a scene of up to four
        channels is European.
        """
        european = region != "fcc" if region else channels <= _ETSI_CHANNELS
        if region and (european or channels <= _ETSI_CHANNELS):
            channels = _ETSI_CHANNELS if european else _FCC_CHANNELS
        fitted = replace(self, antennas=antennas, channels=channels, takes_turns=True)
        if not self.dwell_ms:
            fitted = replace(fitted, dwell_ms=_REAL.dwell_ms, product=self.product + 1)
        if region == "etsi-auto":
            # Octane 4.3.4. A European Speedway's log in github.com/rtb30/Gesture-Recognition has a
            # pause of 110 ms every 3.9 s. That it moves then, in order and unannounced, is a guess.
            return replace(
                fitted, moves_by_itself=True, dwell_ms=3900, hop_ms=110, hop_events=False
            )
        # LLRP 12.2.6.2: the ChannelIndex chooses. Octane's default is 3.
        return replace(fitted, fixed_channel=min(3, channels)) if european else fitted

    @property
    def lists_fixed_channels(self) -> bool:
        """Whether the reader lists a table of fixed frequencies, rather than a hop table."""
        return bool(self.fixed_channel) or self.moves_by_itself


# What the three makers' rows share. Only an R420 has been measured, so the others borrow its costs.
_REAL = Model(
    round_ms=13,  # the logs: a lone tag is read every 14 ms
    takes_turns=True,  # the logs: four antennas take 108 ms, so 27 ms each
    antenna_ms=13,
    dwell_ms=200,  # the logs: a hop every 203 ms, through 50 channels in order
    hop_ms=3,
    automatic_mode=2,  # a guess; Octane 3.1.4 says only that mode 1002 seeks the weakest tag
    both_targets=False,  # Octane 4.3.3: A to B, then B to A. That each is a round is a guess
    any_tag_restarts_wait=True,  # LLRP 10.2.2.1.1; only 1.1 has triggers for new tags
    retries_lost_tags=False,  # Octane 4.3.16: no retries unless asked for
    vague_errors=True,  # Octane 3.1.14; for the others a guess
    read_words=range(1, 61),  # Octane 3.1.11; for the others a guess
    write_words=range(1, 33),  # Octane 3.1.12 and 3.1.13; for the others a guess
    message_bytes=10_000,  # Octane 3.1.3 gives 10 or 64 KB, by model; for the others a guess
)

MODELS = {
    "plain": Model(),
    "r420": replace(
        _REAL,  # the limits on filters and specs are as captured
        product=2001002,  # Octane Table 3.1
        impinj=True,  # Octane 4
        block_write_words=64,  # Octane 3.1.13: it may crash
        exacting=True,  # Octane Table 3.1, 3.1.5 and 3.1.10
        antenna_check_ms=10_000,  # Octane 3.1.2: the longest that it may take
        report_tags=2000,  # Octane 3.1.3: about what its transmit buffer holds
    ),
    "fx9600": replace(
        _REAL,  # dual target by default: a log in github.com/sllurp/sllurp/issues/218
        maker=ZEBRA,
        state_aware=True,  # a user's test, in sllurp's pull request 132
        attempt="never",  # Zebra, "Additional notes"
        report_tags=512,  # github.com/sllurp/sllurp/issues/162
        filters=4,  # a guess: the least that Zebra documents for any of its readers
        ai_specs=16,  # a guess
        access_specs=32,  # a guess
    ),
    "strict": replace(
        _REAL,
        gen2_capabilities=False,  # as llrpkit's emulator
        filters=1,  # all that a client may then count on
        ai_specs=16,  # Octane Table 3.1
        access_specs=32,  # a guess
        block_write_words=64,  # Octane 3.1.13
        exacting=True,  # as the R420
        antenna_check_ms=10_000,  # as the R420
        report_tags=512,  # as the FX9600
        deletes_running_rospec=False,  # as LLRPCSharp's emulator
        access_spec_for_any_rospec=False,  # as LLRPCSharp's emulator
        single_target_sessions=(1, 2, 3),  # LLRP 15.2.1.2.1.3 leaves the target to the reader
        attempt="antenna",  # LLRP 10.2.2.1.1 does not say what an attempt is
        hop_ends_round=True,  # nor whether one that was cut short counts
        read_crc_errors=0.02,  # Octane 3.1.14; how often is a guess
        hop_events=False,  # a guess: a client has to go by the ChannelIndex in reports
        omits_unchanged=True,  # LLRP 13.2.3
        xpc=True,  # Gen2 6.3.2.1.2.2, and LLRP 1.1, 16.2.1.5.3
        unknown_parameters=True,  # Octane 3.1.1: a client must pass over them
    ),
}
