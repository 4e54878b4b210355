"""The one configuration that the model, the HDL, the manifest and the build cache all read."""

import operator
from dataclasses import dataclass, fields, replace
from typing import Any

from .errors import InputError, named

BLOCKS = ("decoder", "fft")
CASES = ("12", "123", "124", "134", "234", "1234")
ROUNDINGS = ("even", "half-up", "truncate")
ARCHITECTURES = ("streaming", "compact", "lean")

BITS = range(4, 25)
GUARD_BITS = range(7)
TWIDDLE_BITS = range(8, 25)
OUTPUT_BITS = range(2, 65)
OUTPUT_FRACTION_BITS = range(-64, 65)
STREAMING_LENGTHS = tuple(1 << k for k in range(2, 17))
REAL_LENGTHS = STREAMING_LENGTHS[1:]
COMPACT_LENGTHS = range(2, 257)
FLOAT_LENGTHS = range(2, (1 << 20) + 1)

NO_REAL_INVERSE = "the real FFT has no inverse: leave out `--real`, or `--inverse`"


def whole_number(option: str, value: Any, allowed: range) -> int:
    """``value`` as a plain ``int``, or an error that names ``option`` and its range."""
    try:
        number = operator.index(value)
    except TypeError:
        number = None
    if number is None or number not in allowed:
        raise InputError(
            f"{named(option)} takes a whole number from {allowed[0]} to {allowed[-1]}, "
            f"not {value!r}"
        )
    return number


def one_of(option: str, value: object, allowed: tuple[str, ...]) -> str:
    """``value`` as text, or an error that lists what ``option`` takes."""
    if str(value) not in allowed:
        raise InputError(f"{named(option)} takes one of {', '.join(allowed)}, not {value!r}")
    return str(value)


def user_ids(users: str) -> tuple[int, ...]:
    """The users of a case, in the order of the decoder's outputs: ``"124"`` gives (1, 2, 4)."""
    return tuple(int(digit) for digit in one_of("--users", users, CASES))


def flag(name: str) -> str:
    """The command line's spelling of an option."""
    return "--" + name.replace("_", "-")


def _architecture(n: int, wanted: str) -> str:
    takes = {
        arch: n in (COMPACT_LENGTHS if arch == "compact" else STREAMING_LENGTHS)
        for arch in ARCHITECTURES
    }
    able = [arch for arch in ARCHITECTURES if takes[arch]]
    if not able:
        raise InputError(
            f"no core takes N = {n}: use a power of two up to 65536, any N from 2 to 256, "
            "or `--engine float`"
        )
    if wanted == "auto":
        return able[0]
    if not takes[one_of("--arch", wanted, ARCHITECTURES)]:
        rule = "N from 2 to 256" if wanted == "compact" else "powers of two from 4 to 65536"
        raise InputError(f"the {wanted} core takes {rule}, not {n}: use `--arch {able[0]}`")
    return wanted


def _check_real(n: int, arch: str) -> None:
    if n not in REAL_LENGTHS:
        way = (
            "leave out `--real`"
            if n in COMPACT_LENGTHS
            else "use one of those, or `--engine float`"
        )
        raise InputError(f"the real cores take powers of two from 8 to 65536, not {n}: {way}")
    if arch == "compact":
        raise InputError(
            "the compact core has no real form: leave out `--real`, or `--arch compact`"
        )


@dataclass(frozen=True)
class Config:
    """A fixed-point core. The fields are the command line's core options.

    ``arch="auto"`` becomes ``"streaming"`` where ``n`` allows it, else ``"compact"``.
    ``"lean"`` is the streaming core with every other rotator made of shifts and adds. It needs
    half of the DSP blocks or fewer, and its output bits are its own.

    ``output_bits`` and ``output_fraction_bits`` round each output field once more. If only one is
    given, the other is the best with which nothing can saturate.

    A ``real`` core takes real samples, and does about half the arithmetic for each. Its output bits
    are its own.
    """

    n: int
    users: str = "1234"
    bits: int = 16
    guard_bits: int = 0
    twiddle_bits: int = 18
    rounding: str = "even"
    arch: str = "auto"
    output_bits: int | None = None
    output_fraction_bits: int | None = None
    real: bool = False

    def __post_init__(self) -> None:
        n = whole_number("--n", self.n, FLOAT_LENGTHS)
        if self.real:
            _check_real(n, self.arch)
        checked = {
            "n": n,
            "real": bool(self.real),
            "users": one_of("--users", self.users, CASES),
            "bits": whole_number("--bits", self.bits, BITS),
            "guard_bits": whole_number("--guard-bits", self.guard_bits, GUARD_BITS),
            "twiddle_bits": whole_number("--twiddle-bits", self.twiddle_bits, TWIDDLE_BITS),
            "rounding": one_of("--rounding", self.rounding, ROUNDINGS),
            "arch": _architecture(n, self.arch),
        }
        for name, allowed in (("bits", OUTPUT_BITS), ("fraction_bits", OUTPUT_FRACTION_BITS)):
            if (given := getattr(self, f"output_{name}")) is not None:
                checked[f"output_{name}"] = whole_number(flag(f"output_{name}"), given, allowed)
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def user_ids(self) -> tuple[int, ...]:
        """The users, in the order of the decoder's outputs."""
        return user_ids(self.users)

    @property
    def parts(self) -> int:
        """The codes in each input sample, and in each sample of a user: 1 if real, else 2."""
        return 1 if self.real else 2

    @property
    def bins(self) -> int:
        """The complex numbers in a frame of the FFT's output: N, or N/2 for a real core."""
        return self.n // 2 if self.real else self.n

    def options(self) -> list[str]:
        """The shortest list of command-line options that gives this core."""
        default = Config(self.n)
        words = []
        for field in fields(self):
            value = getattr(self, field.name)
            if field.name in ("n", "bits") or value != getattr(default, field.name):
                words += [flag(field.name), *[str(value)] * (value is not True)]
        return words


def at_full_width(config: Config) -> Config:
    """The same core, without the last rounding of its output."""
    if config.output_bits is config.output_fraction_bits is None:
        return config
    return replace(config, output_bits=None, output_fraction_bits=None)


def check_complex(config: Config, user: str) -> None:
    """Refuse a real core, on behalf of a ``user`` that has only complex samples."""
    if config.real:
        raise InputError(f"{user} takes complex samples: leave out `--real`")


def check_full_width(config: Config, user: str) -> None:
    """Refuse a rounded output, on behalf of a ``user`` of the core that needs all of it."""
    for name in ("output_bits", "output_fraction_bits"):
        if getattr(config, name) is not None:
            raise InputError(
                f"{user} takes the core's output at full width: leave out `{flag(name)}`"
            )
