"""AccessSpecs: which one applies to a singulated tag, and its operations as Gen2 commands."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from random import Random
from typing import Any, NamedTuple

from tag_emulator.llrp.models import Model
from tag_emulator.llrp.radio import SingulatedTag
from tag_emulator.llrp.refusals import check_access_spec, require, require_at_most
from wire.bits import from_bytes
from wire.errors import OptcError
from wire.framing.crc import crc16
from wire.gen2.memory import Bank, hex_to_words
from wire.gen2.replies import ErrorCode
from wire.llrp import READ_MEMORY_LOCKED, READ_MEMORY_OVERRUN, enums, impinj, params, unpack_mask

_WriteResult = enums.C1G2WriteResultType
_WRITE_ERRORS: dict[int, int] = {
    ErrorCode.MEMORY_OVERRUN: _WriteResult.Tag_Memory_Overrun_Error,
    ErrorCode.MEMORY_LOCKED: _WriteResult.Tag_Memory_Locked_Error,
    ErrorCode.INSUFFICIENT_POWER: _WriteResult.Insufficient_Power,
}
_LONGEST_READ_WORDS = 128  # real readers time out on a whole bank of 8 kbit; where is our guess
_READ_ERRORS: dict[int, int] = {
    ErrorCode.MEMORY_OVERRUN: READ_MEMORY_OVERRUN,
    ErrorCode.MEMORY_LOCKED: READ_MEMORY_LOCKED,
}
# For each LLRP privilege, the mask and the action of one pair of Gen2 lock bits.
_LOCK_BITS = ((0b10, 0b10), (0b11, 0b11), (0b11, 0b01), (0b10, 0b00))


class AccessSpecs:
    """The reader's AccessSpecs, which are tried on a tag in the order that they were added."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.by_id: dict[int, params.AccessSpec] = {}
        self._executions: dict[int, int] = {}
        self._patterns: dict[int, list[_Pattern]] = {}
        self._random = Random(0)
        self.retries = 0  # of an operation, in a spec that does not say

    def add(self, spec: params.AccessSpec) -> None:
        """Add a spec, or raise RefusalError if the reader would not take it."""
        check_access_spec(spec, self._model)
        number = spec.access_spec_id
        require(number not in self.by_id, f"AccessSpec {number} already exists")
        require_at_most("AccessSpecs", [*self.by_id, number], self._model.access_specs)
        self.by_id[number], self._executions[number] = spec, 0
        self._patterns[number] = _patterns(spec, self._model)

    def enable(self, number: int, enabled: bool) -> None:
        """Enable or disable the spec with this ID. ID 0 means every spec."""
        for each in self._named(number):
            self.by_id[each].current_state = enabled

    def delete(self, number: int) -> None:
        """Delete the spec with this ID. ID 0 means every spec."""
        for each in self._named(number):
            del self.by_id[each], self._executions[each], self._patterns[each]

    def _named(self, number: int) -> list[int]:
        require(not number or number in self.by_id, f"there is no AccessSpec {number}")
        return [number] if number else list(self.by_id)

    def run(
        self, tag: SingulatedTag, rospec_id: int, antenna: int
    ) -> tuple[params.AccessSpec | None, list[Any]]:
        """Run the first enabled spec that matches a tag. Return it, or None, and its results."""
        banks = _Banks(tag)
        for number, patterns in self._patterns.items():
            for bank, end, mask, wanted, sense in patterns:
                held, length = banks[bank]
                equal = length >= end and not (held >> length - end ^ wanted) & mask
                if length < 0 or equal != sense:
                    break
            else:
                spec = self.by_id[number]
                applies = spec.ro_spec_id in (0, rospec_id) and spec.antenna_id in (0, antenna)
                if not (spec.current_state and applies):
                    continue
                self._executions[number] += 1
                stop = spec.access_spec_stop_trigger
                counted = stop.access_spec_stop_trigger
                if counted and self._executions[number] == stop.operation_count_value:
                    self.delete(number)
                operations = spec.access_command.access_command_op_specs
                retries = retry_count(spec.custom, self.retries)
                return spec, list(self.execute(tag, operations, retries))
        return None, []

    def execute(self, tag: SingulatedTag, operations: Iterable[Any], retries: int) -> Iterator[Any]:
        """Run OpSpecs on a tag and yield their results, up to and including the first failure."""
        for operation in operations:
            for _ in range(1 + retries):
                result, answered = self._attempt(tag, operation)
                if answered:
                    break
            yield result
            if result.result:
                return

    def _attempt(self, tag: SingulatedTag, operation: Any) -> tuple[Any, bool]:
        """Try one OpSpec once. Return its result, and whether the tag's reply was heard."""
        model = self._model
        result_class, codes, perform = _OPERATIONS[type(operation)]
        vague, silent = codes.Nonspecific_Tag_Error, codes.No_Response_From_Tag
        result = result_class(op_spec_id=operation.op_spec_id)
        try:
            password = getattr(operation, "access_password", 0)
            refused = password and tag.access(password).error is not None
            result.result = vague if refused else perform(tag, operation, result)
        except OptcError:
            result.result = vague if model.vague_errors else silent
            return result, False
        if isinstance(operation, params.C1G2Read):
            if model.read_crc_errors and self._random.random() < model.read_crc_errors:
                return result_class(result=vague, op_spec_id=operation.op_spec_id), False
            if result.result == READ_MEMORY_OVERRUN and not model.answers_overrun:
                result.result = silent
            elif result.result in _READ_ERRORS.values() and not model.precise_read_errors:
                result.result = vague
        return result, True


def retry_count(customs: Iterable[object], otherwise: int) -> int:
    """Return the retries that an ImpinjOpSpecRetryCount in `customs` asks for, or `otherwise`.

    A request for more than 3 is treated as 3 ("Octane LLRP" 4.3.16).
    """
    for each in customs:
        if isinstance(each, impinj.ImpinjAccessSpecConfiguration) and (
            given := each.impinj_op_spec_retry_count
        ):
            return min(3, given.retry_count)
    return otherwise


def stored_crc(tag: SingulatedTag) -> int:
    """Return a tag's StoredCRC, calculated from its PC and EPC."""
    return crc16(from_bytes(bytes.fromhex(f"{tag.pc:04X}{tag.epc}")))


class _Pattern(NamedTuple):
    """A TagSpec's pattern as numbers, since a tag may be held against a thousand of them."""

    bank: int
    end_bits: int
    mask: int
    wanted: int
    sense: bool


def _patterns(spec: params.AccessSpec, model: Model) -> list[_Pattern]:
    patterns = []
    for target in spec.access_command.air_protocol_tag_spec.c1_g2_target_tags:
        if mask := unpack_mask(target.tag_mask):
            wanted = int(unpack_mask(target.tag_data)[: len(mask)], 2)
            end = target.pointer + len(mask)
            patterns.append(_Pattern(target.mb, end, int(mask, 2), wanted, target.match))
        elif not model.empty_mask_matches:
            patterns.append(_Pattern(Bank.EPC, 0, 0, 0, sense=False))
    return patterns


class _Banks(dict[int, tuple[int, int]]):
    """A tag's banks, each fetched on first use, as a number and its length in bits.

    The length is -1 if the tag did not answer. The reader compares a TagSpec itself, so it must
    first read any bank other than the EPC's.
    """

    def __init__(self, tag: SingulatedTag) -> None:
        self._tag = tag

    def __missing__(self, bank: int) -> tuple[int, int]:
        tag = self._tag
        self[bank] = 0, -1
        with suppress(OptcError):
            if bank == Bank.EPC:
                words = f"{stored_crc(tag):04X}{tag.pc:04X}{tag.epc}"
            else:
                words = tag.read(bank, 0, 0).words
            self[bank] = int(words or "0", 16), 4 * len(words)
        return self[bank]


def _read(tag: SingulatedTag, read: params.C1G2Read, result: params.C1G2ReadOpSpecResult) -> int:
    reply = tag.read(read.mb, read.word_pointer, read.word_count)
    if len(reply.words) > 4 * _LONGEST_READ_WORDS:
        return enums.C1G2ReadResultType.No_Response_From_Tag
    result.read_data = hex_to_words(reply.words)
    if reply.error is None:
        return 0
    return _READ_ERRORS.get(reply.error, enums.C1G2ReadResultType.Nonspecific_Tag_Error)


def _write(
    tag: SingulatedTag, write: params.C1G2Write, result: params.C1G2WriteOpSpecResult
) -> int:
    for pointer, word in enumerate(write.write_data, write.word_pointer):
        if (error := tag.write(write.mb, pointer, word).error) is not None:
            return _WRITE_ERRORS.get(error, _WriteResult.Nonspecific_Tag_Error)
        result.num_words_written += 1
    return 0


def _lock(tag: SingulatedTag, lock: params.C1G2Lock, _: object) -> int:
    payload = 0
    for each in lock.c1_g2_lock_payloads:
        mask, action = _LOCK_BITS[each.privilege]
        payload |= (mask << 10 | action) << 8 - 2 * each.data_field
    return 0 if tag.lock(payload).error is None else enums.C1G2LockResultType.Nonspecific_Tag_Error


def _kill(tag: SingulatedTag, kill: params.C1G2Kill, _: object) -> int:
    codes = enums.C1G2KillResultType
    if not kill.kill_password:
        return codes.Zero_Kill_Password_Error
    return 0 if tag.kill(kill.kill_password).error is None else codes.Nonspecific_Tag_Error


# Each OpSpec's result parameter, its result codes, and what carries it out.
_OPERATIONS: dict[type, tuple[Any, Any, Any]] = {
    params.C1G2Read: (params.C1G2ReadOpSpecResult, enums.C1G2ReadResultType, _read),
    params.C1G2Write: (params.C1G2WriteOpSpecResult, _WriteResult, _write),
    # The tags have no BlockWrite, so it goes word by word.
    params.C1G2BlockWrite: (params.C1G2BlockWriteOpSpecResult, _WriteResult, _write),
    params.C1G2Lock: (params.C1G2LockOpSpecResult, enums.C1G2LockResultType, _lock),
    params.C1G2Kill: (params.C1G2KillOpSpecResult, enums.C1G2KillResultType, _kill),
}
