"""Building the AccessSpecs that carry Reads and Writes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from reader.drivers.llrp.rospecs import GEN2
from reader.selects.plan import TagSpec
from wire.bits import binary, hex_bits
from wire.gen2.memory import EPC_START_BITS, Bank
from wire.llrp import enums, pack_mask, params

_ANY_TAG = TagSpec(0, 0, 0)
_XPC_INDICATOR = 1 << 9  # in the PC


def read_spec(
    number: int, bank: int, reads: Sequence[tuple[int, int]], tags: TagSpec = _ANY_TAG
) -> params.AccessSpec:
    """Return an AccessSpec that does these Reads whenever a tag that fits `tags` is seen.

    It has no operation count, since that would leave later tags unread.
    """
    operations = [params.C1G2Read(mb=bank, word_pointer=at, word_count=n) for at, n in reads]
    target = _target(EPC_START_BITS, binary(tags.care, tags.bits), binary(tags.value, tags.bits))
    return _access_spec(number, target, operations, params.AccessSpecStopTrigger())


def once_spec(
    number: int, epc: str, operations: Sequence[Any], xpc_words: int = 0
) -> params.AccessSpec:
    """Return an AccessSpec that runs its operations once, and only on a tag with this EPC.

    `xpc_words` is needed because a tag counts any XPC words in the length that it sends (Gen2
    6.3.2.1.2.2).
    """
    once = params.AccessSpecStopTrigger(
        access_spec_stop_trigger=enums.AccessSpecStopTriggerType.Operation_Count,
        operation_count_value=1,
    )
    # From the PC on, for its length field: a longer EPC may begin with the same bits.
    indicator = _XPC_INDICATOR if xpc_words else 0
    mask = binary(0xF800 | indicator, 16) + "1" * 4 * len(epc)
    data = binary((len(epc) // 4 + xpc_words) % 32 << 11 | indicator, 16) + hex_bits(epc)
    return _access_spec(number, _target(EPC_START_BITS - 16, mask, data), operations, once)


def _target(pointer_bits: int, mask: str, data: str) -> params.C1G2TargetTag:
    """Return a pattern on the EPC bank. An empty `mask` matches every tag."""
    return params.C1G2TargetTag(
        mb=Bank.EPC,
        match=True,
        pointer=pointer_bits,
        tag_mask=pack_mask(mask),
        tag_data=pack_mask(data),
    )


def _access_spec(
    number: int,
    target: params.C1G2TargetTag,
    operations: Sequence[Any],
    stop: params.AccessSpecStopTrigger,
) -> params.AccessSpec:
    return params.AccessSpec(
        access_spec_id=number,
        protocol_id=GEN2,
        access_spec_stop_trigger=stop,
        access_command=params.AccessCommand(
            air_protocol_tag_spec=params.C1G2TagSpec(c1_g2_target_tags=[target]),
            access_command_op_specs=[
                replace(each, op_spec_id=place) for place, each in enumerate(operations, start=1)
            ],
        ),
        access_report_spec=params.AccessReportSpec(),
    )
