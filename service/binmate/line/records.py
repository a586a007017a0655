"""The keys of the records that catch repeats and trace parts. Names hold no colon."""

from binmate.line.messages import Command, Confirmation, Message, Reading


def reading_key(component: str, part: str) -> str:
    """Its record has the reading's `sizes`, and the placement's `status` and `bin`."""
    return f"reading:{component}:{part}"


def fate_key(component: str, part: str) -> str:
    """Its record has what became of the part after its placement, where that is known."""
    return f"fate:{component}:{part}"


def instruction_key(instruction: str) -> str:
    """Its record is the closed instruction, with its `station` and `result`."""
    return f"instruction:{instruction}"


def command_key(command: Command) -> str:
    return f"command:{command.name}:{command.id}"


def record_keys(message: Message) -> list[str]:
    """All that applying this message can read."""
    if isinstance(message, Reading):
        return [] if message.id is None else [reading_key(message.component, message.id)]
    if isinstance(message, Confirmation):
        return [instruction_key(message.instruction)]
    component, part = message.arguments.get("component"), message.arguments.get("part")
    keys = [command_key(message)]
    if isinstance(component, str) and isinstance(part, str):
        keys += [reading_key(component, part), fate_key(component, part)]
    if isinstance(instruction := message.arguments.get("instruction"), str):
        keys.append(instruction_key(instruction))
    return keys
