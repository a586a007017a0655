import pytest

from binmate.inputs.files import FileOptions, PartsFileError, read_batch


class Files:
    """Saves text or bytes as files and reads them. `notes` has what the last reading said."""

    def __init__(self, folder, line):
        self.folder, self.line, self.notes = folder, line, []

    def save(self, content):
        """The paths of one file's content, or of several by name."""
        named = content if isinstance(content, dict) else {"parts.csv": content}
        for name, each in named.items():
            (self.folder / name).write_bytes(each if isinstance(each, bytes) else each.encode())
        return [self.folder / name for name in named]

    def read(self, content, *columns, **options):
        """Each component's parts, as tuples of the id, the sizes and the tags' texts."""
        self.notes.clear()
        options = FileOptions(columns, **options)
        found = read_batch(self.save(content), self.line, options, self.notes.append)
        return {
            name: [(part.id, *part.sizes, *part.tags.values()) for part in parts]
            for name, parts in found.items()
            if parts
        }

    def refusal(self, content, *columns, **options):
        with pytest.raises(PartsFileError) as raised:
            self.read(content, *columns, **options)
        return str(raised.value)

    def said(self, text):
        """How many of the notes hold this text."""
        return sum(text in note for note in self.notes)


@pytest.fixture
def files(tmp_path, line):
    return Files(tmp_path, line)
