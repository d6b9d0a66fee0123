"""What a column's heading names, and in which unit."""

import math
import re
import unicodedata
from dataclasses import dataclass

from rt_ddm.options.quantities import LENGTHS, TIMES, unit_factor

FREQUENCY = "frequency"
STORAGE = "storage_modulus"
LOSS = "loss_modulus"
LAG = "lag_time"
MSD = "msd"
ANY = ""  # the quantity of a column that is headed "error" alone
TRACKPY_LAG = "lagt"

# Of a heading in lower case, without spaces and brackets. A name may be followed by its symbol.
_ANGULAR = r"ang(ular)?freq(uency)?|kreisfrequenz|pulsation|omega|ω"
_OF_LAG = r"lagtimes?|timelag|lagt|lags?|delay(time)?|tau|τ|(d|δ|∆|delta)t"
_NAMES = {
    FREQUENCY: rf"{_ANGULAR}|freq(uency|uenz)?|fréquence|[fw\u03bd]",
    STORAGE: r"(shear)?(storage|elastic)(modulus)?|shearmoduluselasticcomponent|speichermodul|g('|p|1|prime|storage)",
    LOSS: r"(shear)?(loss|viscous)(modulus)?|shearmodulusviscouscomponent|verlustmodul|g(''|pp|2|doubleprime|loss)",
    LAG: rf"{_OF_LAG}|time|t",
    MSD: r"e?msd(2d)?|(ensemble)?meansquared?displacement|<?(d|δ|∆|delta)?r2>?",
}
_PARTS = {
    "value": r"",
    "low": r"low(er)?",
    "high": r"high|upper",
    "error": r"err(or)?|std(dev|ev|err(or)?)?|sd|sem?|standard(deviation|error)|uncertainty|sigma|\u03c3|±|\+/?",
}
MAX_LETTERS = 100  # of a heading
# Accents, quotation marks and primes all stand for the primes of G' and G''.
_PLAIN_SIGNS = str.maketrans(
    dict.fromkeys("`\u00b4\u2018\u2019\u2032", "'") | dict.fromkeys('"\u201c\u201d\u2033', "''") | {"⟨": "<", "⟩": ">"}
)
_BEFORE_A_UNIT = re.compile(r"[\s_(\[{/,;:]+(?:in[\s_]+)?", re.IGNORECASE)
_PASCALS = {"pa": 1.0, "n/m2": 1.0, "kpa": 1e3, "gpa": 1e9, "upa": 1e-6, "dyn/cm2": 0.1, "dyne/cm2": 0.1}
_RADIANS_PER_SECOND = r"rad(/|per)?s(ec)?1?"
EXAMPLES = {
    FREQUENCY: "(rad/s) or (Hz)",
    STORAGE: "(Pa), (mPa) or (kPa)",
    LOSS: "(Pa), (mPa) or (kPa)",
    LAG: "(s), (ms) or (frames)",
    MSD: "(um^2), (nm^2) or (px^2)",
}


@dataclass(frozen=True)
class Unit:
    name: str  # as the result has it
    factor: float  # that takes a value there


@dataclass(frozen=True)
class Heading:
    text: str
    quantity: str
    part: str  # a key of _PARTS
    name: str  # in lower case, without spaces
    unit: str  # as it is written, or empty

    @property
    def is_specific(self) -> bool:
        """Whether it says more than "time" or "frequency", which a table may have beside it."""
        return bool(re.search(_ANGULAR if self.quantity == FREQUENCY else _OF_LAG, self.name))

    def unit_from(self, written: str) -> Unit | None:
        """Return the unit of this column that a text states, or None where it states none for certain."""
        cased = _squeezed(written).replace("μ", "u")
        unit = cased.lower().replace("μ", "u")
        if self.quantity == FREQUENCY:
            # Only an angular frequency in 1/s, or with no unit, is sure to be in rad/s.
            if re.fullmatch(_RADIANS_PER_SECOND, unit) or (self.is_specific and unit in ("", "1/s", "s1")):
                return Unit("rad/s", 1.0)
            hertz = 1e-3 if cased == "mHz" else {"hz": 1.0, "khz": 1e3}.get(unit)
            return Unit("rad/s", 2 * math.pi * hertz) if hertz and not self.is_specific else None
        if self.quantity == LAG:
            factor = unit_factor(unit, TIMES)
            return Unit("frame", 1.0) if unit in ("frame", "frames") else Unit("s", factor) if factor else None
        if self.quantity == MSD:
            length = unit.removesuffix("2") if unit.endswith("2") else ""
            factor = unit_factor(length, LENGTHS)
            is_pixel = length in ("px", "pix", "pixel", "pixels")
            return Unit("px^2", 1.0) if is_pixel else Unit("um^2", factor**2) if factor else None
        factor = {"mPa": 1e-3, "MPa": 1e6}.get(cased) or _PASCALS.get(unit)  # The letter's case is a factor of 10^9.
        return Unit("Pa", factor) if factor else None


def heading_of(text: str) -> Heading | None:
    """Return what a heading names: a beginning that is a name, before a known unit, or else the longest such one."""
    plain = unicodedata.normalize("NFKC", text.strip("#%*: ").translate(_PLAIN_SIGNS))
    cuts = [(len(plain), len(plain)), *(cut.span() for cut in reversed([*_BEFORE_A_UNIT.finditer(plain)]))]
    unsure = []
    for end, start in cuts if len(plain) <= MAX_LETTERS else ():
        name = re.sub(r"^(law|compared)", "", _squeezed(plain[:end]).lower())
        if not (found := _quantity_and_part(name)):
            continue
        heading = Heading(text, *found, name, plain[start:].strip("()[]{} "))
        if heading.unit and heading.unit_from(heading.unit):
            return heading
        # After a mere space, a word that is no unit makes it another quantity, as in "loss factor".
        if not heading.unit or plain[end:start].strip(" _"):
            unsure.append(heading)
    return next(iter(unsure), None)


def _quantity_and_part(name: str) -> tuple[str, str] | None:
    for quantity, names in _NAMES.items():
        named = f"({names})((?<=...)({names}))?"
        for part, word in _PARTS.items():
            if re.fullmatch(f"{named}({word})|({word})(of)?{named}" if word else named, name):
                return quantity, part
    return next(((ANY, part) for part, word in _PARTS.items() if word and re.fullmatch(word, name)), None)


def _squeezed(text: str) -> str:
    """Return a text without the spaces, brackets and signs that people write in many ways."""
    return re.sub(r"[\s_()\[\]{}.,:^*·$\\\u2212-]", "", unicodedata.normalize("NFKC", text))
