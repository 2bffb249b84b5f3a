"""Which protocol a survey runs, and whether its options fit it."""

from reader.interrogator.abilities import Needs
from reader.options import SurveyOptions
from reader.protocols import table
from reader.rounds.definition import Protocol
from wire.errors import InputError


def choose_protocol(options: SurveyOptions, *, raw_frames: bool) -> Protocol:
    """The protocol that `options` name, or the link's default, once they are known to fit it."""
    default = table.DEFAULT if raw_frames else table.DEFAULT_FOR_ORDINARY_TAGS
    protocol = table.protocol_named(options.protocol or default)
    if protocol.needs is not Needs.ORDINARY:
        advice = f"{protocol.name} is for programmable tags; try --protocol select-uniform"
        if not raw_frames:
            raise InputError(f"a commercial reader can run only Select-only protocols: {advice}")
        defaults = SurveyOptions()
        for name in (
            "epc_only",
            "max_filters",
            "info_address",
            "info_words",
            "collect",
            "info_bank",
            "id_address",
            "truncate",
        ):
            if getattr(options, name) != getattr(defaults, name):
                option = "--" + name.replace("_", "-")
                raise InputError(f"{option} applies to Select-only protocols, and {advice}")
    if options.truncate and not raw_frames:
        raise InputError(
            "--truncate needs a bit-level link; a commercial reader decides that itself"
        )
    if protocol.reads_everything and options.first_answer:
        raise InputError(f"--first-answer does not apply to {protocol.name}, which reads every tag")
    return protocol
