"""One emulated tag that a test drives directly, with no link and no reader."""

import re
from collections.abc import Callable
from numbers import Integral

from tag_emulator.firmware import frames
from tag_emulator.firmware.sampling_tag import SamplingTag
from tag_emulator.tag_view import TagView
from wire.bits import Bits, from_bytes
from wire.errors import InputError, described, whole_number
from wire.framing.frame import FrameLike, frame_bits
from wire.limits import MAX_CATEGORY_ID, MAX_INFO_WORDS
from wire.tags.epc_rows import as_epc
from wire.tags.images import make_images


class _TagWithGivenHash(SamplingTag):
    """The firmware's tag, with a function of the user's in place of H."""

    def __init__(self, image: bytes, given_hash: Callable[[int, int], int]) -> None:
        super().__init__(image)
        self._given_hash = given_hash

    def _hash(self, step: int, seed: int, modulus: int) -> int:
        value = self._given_hash(step, seed)
        if not isinstance(value, Integral):
            raise InputError(
                f"hash(step={step}, seed={seed}) must give a whole number, not {described(value)}"
            )
        return int(value) % modulus


class Tag(TagView):
    """One emulated tag that runs Gen2, OPT-C and OPT-S. Send it frames, and look inside it.

    The tag runs the same firmware that `optc board install` puts on a board. It starts with the
    carrier on, in Gen2's ready state.

    Args:
        epc: The EPC in hex, 1 to 31 whole words of four digits.
        category_id: The ID in word 0 of User memory, by which sampling frames name the category.
        info: The information that the tag reports, in hex words. It is stored from User word 1.
        seed: Starts the tag's random numbers. A tag on loopback with the same EPC and seed draws
            the same slots and RN16s.
        hash: A function `hash(step, seed)` that stands in for the paper's H, so that a test can
            choose the tag's slots. The step is 0 for `Coarse` and 1 for `Refine`.

    Raises:
        InputError: An argument has the wrong type or is out of range.

    Examples:
        >>> tag = optc.Tag("3034257BF7194E4000001A85")
        >>> tag.receive(optc.Select(pointer=0x20, mask="0x3034"))
        >>> tag.sl
        True
        >>> len(tag.receive(optc.Query(sel=3))), tag.state
        (16, 'reply')
    """

    __slots__ = ("_tag",)

    def __init__(
        self,
        epc: str,
        *,
        category_id: int = 1,
        info: str = "",
        seed: int = 0,
        hash: Callable[[int, int], int] | None = None,
    ) -> None:
        category_id = whole_number("category_id", category_id, 0, MAX_CATEGORY_ID)
        words = f"([0-9A-Fa-f]{{4}}){{0,{MAX_INFO_WORDS}}}"
        if not (isinstance(info, str) and re.fullmatch(words, info)):
            raise InputError(
                f"info must be up to {MAX_INFO_WORDS} words of 4 hex digits, not {described(info)}"
            )
        if not (hash is None or callable(hash)):
            raise InputError(f"hash must be a function of step and seed, not {described(hash)}")
        user_memory = category_id.to_bytes(2) + bytes.fromhex(info)
        image = make_images([as_epc(epc)], [user_memory]).image(0)
        self._tag = SamplingTag(image) if hash is None else _TagWithGivenHash(image, hash)
        self._tag.seed(whole_number("seed", seed, 0, 0xFFFFFFFF))

    def _firmware(self) -> SamplingTag:
        return self._tag

    def receive(self, frame: FrameLike) -> Bits | None:
        """Let the tag hear one frame from the reader.

        Args:
            frame: A `Frame`, its `Bits`, or text of 0s and 1s. Bits that are no valid frame, such
                as those with a bad CRC, are ignored, as a real tag ignores them.

        Returns:
            The bits of the tag's reply, or None if the tag keeps silent.

        Raises:
            InputError: `frame` has none of those forms.
        """
        bits = frame_bits(frame)
        parsed = frames.parse(bits.tobytes(), len(bits))
        reply = None if parsed is None else self._tag.receive(parsed)
        return None if reply is None else from_bytes(reply.data, reply.count)

    def power_cycle(self) -> None:
        """Drop the carrier for a moment, and restore it.

        The tag forgets its inventory round, its S0 flag and its part in a survey. It keeps its
        memory, and the flags that Gen2 makes persistent: SL, S1, S2 and S3.
        """
        self._tag.power_up(0)
