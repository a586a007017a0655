"""Why a message or a command could not be used."""

from typing import Literal

RefusalCode = Literal[
    # The message itself cannot be read.
    "bad_payload",  # not JSON, too large, or without the fields that it needs
    "bad_id",  # an id is missing, empty or too long
    "bad_value",  # a size is missing, is not a number, or has a unit that cannot be used
    "bad_quality",  # the gauge itself marked the reading as bad
    "bad_tags",  # a tag that the line file asks for is missing or cannot be used
    "gauge_error",  # the gauge sent one of its error codes
    "far_from_size",  # the value is nowhere near the part's size
    "unpaired",  # some of a part's values came, and the others never did
    "readings_lost",  # the gauge's sequence numbers show that messages were lost
    "no_reading",  # the message holds nothing for any component
    "wrong_format",  # the message is not in the format that the line file gives for the gauge
    "no_birth",  # Sparkplug data came before the birth message that explains it
    # It names something that the line does not have.
    "unknown_topic",
    "unknown_component",
    "unknown_station",
    "unknown_command",
    "unknown_bin",
    "unknown_part",
    "unknown_position",
    "unknown_fit",
    "unknown_instruction",
    "unknown_variant",
    "unknown_order",
    "unknown_tag",
    "unknown_hold",
    # It does not agree with the books.
    "not_gauged",  # the component is graded
    "not_graded",  # the component is gauged
    "already_read",  # the part's id is known, with another size
    "id_reused",  # the command's id is known, with other arguments
    "master_failed",  # the gauge's last master failed, so it books nothing until one passes
    "order_reused",
    "too_many_orders",
    "no_room",
    "too_few",  # the bin holds fewer parts than that
    "parts_unknown",  # a count does not say which parts a lane holds
    "not_in_rack",
    "part_used",
    "on_hold",  # the part, the delivery or the bin is on hold
    "hold_exists",  # the hold's name is in use for another lot
    "too_old",  # the instruction's record is no longer kept
    "still_open",
    "not_open",
    "withdrawn",
    "not_built",  # the instruction did not make an assembly
    "already_recorded",
    "serial_used",  # another assembly has that serial
    "unverified",  # the station must verify every pick first
    "line_file",  # the changed line file cannot be used
    "internal_error",
]


class Refused(Exception):
    """A message cannot be used, and the line is unchanged.

    The text is for people and may be reworded. Programs go by `code`, which never changes.
    `component` and `id` say what the message was about, where that is known.
    """

    def __init__(
        self,
        reason: str,
        code: RefusalCode = "bad_payload",
        *,
        component: str | None = None,
        id: str | None = None,
    ) -> None:
        super().__init__(reason)
        self.code, self.component, self.id = code, component, id
