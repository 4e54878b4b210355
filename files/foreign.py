"""Binary files that start with a header which eigenrac does not read.

Read as bare samples, such a header would become the first of them. So no message about these files
offers ``--format``.

The common marks agree with the magic database of ``file`` 5.44. The instruments' agree with open
readers of their files, such as npTDMS and Saleae's own example.
"""

import re

_AUDIO = "convert it to WAV or FLAC"
_PACKED = "unpack it"
_INSTRUMENT = "export the samples as CSV, WAV or a MATLAB file"
_KNOWN = (
    (rb"PK\x03\x04|\xd0\xcf\x11\xe0", "a workbook or an archive", "save it as CSV, or unpack it"),
    (
        rb"\x1f\x8b\x08[\0-\x1f]|BZh\d1AY&SY|\xfd7zXZ\0|\x28\xb5\x2f\xfd",
        "a compressed file",
        _PACKED,
    ),
    (rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar", "an archive", _PACKED),
    (rb"\.snd|dns\.|caff\0|riff\x2e\x91|NIST_1A|wvpk|ID3[\2-\4]\0", "a sound file", _AUDIO),
    (rb"RIFF|FORM|....ftyp|\x1a\x45\xdf\xa3", "a media file", _AUDIO),
    (rb"TDSm", "a LabVIEW TDMS file", _INSTRUMENT),
    (rb"<SALEAE>", "a Saleae capture", _INSTRUMENT),
    (
        rb"..:WFM#|:WFMP|(?:#\d+)?WAVEDESC|[AR]G(?:0[13]|10)",
        "an oscilloscope's own file",
        _INSTRUMENT,
    ),
    (rb"BLUE[EI]EE[EI]", "a Midas BLUE file", _INSTRUMENT),
    (rb"PAR1|ARROW1|SQLite format|CDF[\1\2]", "a database's file", _INSTRUMENT),
    (rb"\x80[\4\5]\x95.{4}\0{4}", "a Python pickle", "save the samples with numpy.save"),
    (rb"\x89PNG|\xff\xd8\xff[\xe0\xe1]|%PDF", "a picture or a document", "name a file of samples"),
)
# Samples would hardly spell a run of text with a word in it, and then leap to a line's end.
_TEXT = re.compile(rb"(?=[\t\n\r -~]{16})[ -~]{0,200}?[A-Za-z]{4}[\t -~]{0,200}?(?:[\r\n]|\":)")


def foreign_format(head: bytes) -> tuple[str, str] | None:
    """What a binary file with these first bytes is, and the way to its samples."""
    found = ((what, way) for start, what, way in _KNOWN if re.match(start, head, re.DOTALL))
    return next(found, None)


def has_text_header(head: bytes) -> bool:
    """Whether a binary file seems to start with words, in ASCII or in UTF-16."""
    is_wide = not any(head[1:32:2])
    return _TEXT.match(head[::2] if is_wide else head) is not None
