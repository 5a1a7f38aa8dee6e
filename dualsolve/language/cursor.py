"""A parser's place among the words of a formula."""

from collections.abc import Callable, Container
from typing import TypeVar

from dualsolve.core.errors import Place, excerpt
from dualsolve.files import limits
from dualsolve.language.tokens import Token, near, tokenize

Item = TypeVar("Item")


class Cursor:
    """`declared` holds the file's names, where they are known; they serve only for messages."""

    def __init__(self, text: str, place: Place, declared: Container[str] | None = None) -> None:
        self.text, self.place, self.declared = text, place, declared
        self.tokens = tokenize(text, place)
        self.position = self.depth = 0
        self.word = self.tokens[0].word
        if len(self.tokens) == 1:
            raise place.error("the formula is missing")

    @property
    def token(self) -> Token:
        return self.tokens[self.position]

    def ahead(self, count: int) -> Token:
        return self.tokens[min(self.position + count, len(self.tokens) - 1)]

    def advance(self) -> str:
        word = self.word
        self.position += 1
        self.word = self.tokens[self.position].word
        return word

    def accept(self, word: str) -> bool:
        if found := self.word == word:
            self.advance()
        return found

    def expect(self, word: str) -> None:
        if not self.accept(word):
            raise self.unexpected(f"expected `{word}`")

    def finish(self) -> None:
        if self.token.kind != "end":
            raise self.unexpected(f"did not expect `{excerpt(self.word)}`")

    def since(self, first: Token) -> str:
        return self.text[first.start : self.tokens[self.position - 1].end]

    def error(self, message: str) -> Exception:
        return self.place.error(f"in `{near(self.text, self.token.start)}`: {message}")

    def unexpected(self, message: str) -> Exception:
        from dualsolve.language.hints import for_word

        return self.error(for_word(message, self.tokens, self.position, self.declared))

    def descend(self) -> None:
        self.depth += 1
        if self.depth > limits.FORMULA_DEPTH:
            raise self.error(
                f"nested deeper than the limit of {limits.FORMULA_DEPTH} levels; "
                "name the inner parts under definitions"
            )

    def separated(self, item: Callable[[], Item], by: str = ",") -> tuple[Item, ...]:
        items = [item()]
        while self.accept(by):
            items.append(item())
        return tuple(items)
