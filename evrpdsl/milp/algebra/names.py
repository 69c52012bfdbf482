"""Users' words as names that are legal, and harmless, in Python, LP, MPS and LaTeX alike."""

import re
import unicodedata


class Names:
    """Hands out each name once."""

    def __init__(self) -> None:
        self._taken: set[str] = set()
        self._repeats: dict[str, int] = {}

    def claim(self, words: str, fallback: str = "item", length: int = 24) -> str:
        plain = unicodedata.normalize("NFKD", words).encode("ascii", "ignore").decode()
        name = stem = "_".join(re.findall("[A-Za-z0-9]+", plain))[:length] or fallback
        while name in self._taken:
            self._repeats[stem] = self._repeats.get(stem, 1) + 1
            name = f"{stem}_{self._repeats[stem]}"
        self._taken.add(name)
        return name
