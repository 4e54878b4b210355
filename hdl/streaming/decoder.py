"""The streaming decoder. Mirrors :mod:`eigenrac.model.streaming.decoder`."""

from ...model.codes import Format
from ...model.config import Config
from ...model.output import output_of
from ...model.streaming.combiner import part_formats
from ..block import Block, chained_flags, user_fields
from ..lib.pipeline import Pipeline
from ..lib.timed import Lane
from ..options import Options
from .block import StreamingBlock
from .combiner import combine
from .fft import transform
from .placement import Bus
from .reorder import after_buffer, earliest, reorder
from .splitter import SPLIT_STEPS, split
from .stage import opening_placement


class Decoder(StreamingBlock):
    """Separates the users of each frame: for each complex sample in, one for each user out.

    It takes ``lanes`` samples a cycle. The FFT is the only part that rounds. The buffer that
    mirrors its output also undoes its bit reversal, and a second buffer holds the input until then.
    """

    def __init__(
        self,
        config: Config,
        *,
        target: str = "generic",
        lanes: int = 1,
        chained: Block | bool = False,
    ) -> None:
        self._build(config, Options(target, lanes=lanes, chained=chained_flags(chained, config)))

    def _build(self, config: Config, options: Options) -> None:
        needed = part_formats(config)
        options.check(config)

        def separate(p: Pipeline, y: Bus) -> tuple[Pipeline, list[Lane]]:
            spectrum = transform(p.part("fft"), config, y)
            time = earliest(p, spectrum) + (0 if config.users == "12" else SPLIT_STEPS)
            parts: list[dict[str, Lane]] = [{} for _ in spectrum.lanes]
            for name, whole in (("y", y), ("spectrum", spectrum)):
                q = p.part(name)
                if name in needed:
                    for own, lane in zip(parts, reorder(q, whole, time).lanes, strict=True):
                        own[name] = lane
                else:
                    for own, halves in zip(parts, split(q, whole, time), strict=True):
                        own[f"{name}_even"], own[f"{name}_odd"] = halves
            p = after_buffer(p)
            q = p.part("combiner")
            users = (combine(q.branch(f"lane_{k}"), config, own) for k, own in enumerate(parts))
            return p, [user for lane in users for user in lane]

        output = output_of(config, "decoder")
        fields = user_fields(output.format, config.user_ids)
        placement = opening_placement(config.n, options.lanes)
        self._stream(placement, Format(config.bits), fields, separate, options, output)
