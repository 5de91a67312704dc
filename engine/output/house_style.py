"""A firm's own look for its reports: a colour, a logo and a Word template."""

import io
import re
import zipfile
from dataclasses import field
from typing import Any

from ..frozen import frozen
from ..messages import InputError

ACCENT = "0b6b8a"
LOGO_BOX = (170, 48)  # points, above the title
MAX_FILE_BYTES = 50 * 2**20  # of a logo, and of a template once it is unpacked
_LOGO_PIXELS, _MAX_PIXELS = 1200, 50_000_000
_MAX_LUMINANCE = 0.18  # which has a contrast of 4.5 to 1 with white
# The parts of a Word file that belong to its text, and not to its look.
_OF_THE_TEXT = (
    *("image", "hyperlink", "chart", "oleObject", "package", "thumbnail"),
    *("comments", "commentsExtended", "commentsIds", "commentsExtensible", "people"),
)
_TEMPLATE_TYPE, _DOCUMENT_TYPE = b"wordprocessingml.template.main", b"wordprocessingml.document.main"


@frozen(kw_only=True)
class HouseStyle:
    """`logo` and `template` are what `as_logo` and `as_template` return, or empty."""

    colour: str = ACCENT  # six hexadecimal digits
    logo: bytes = field(default=b"", repr=False)
    template: bytes = field(default=b"", repr=False)

    def __post_init__(self) -> None:
        if not re.fullmatch("[0-9a-f]{6}", self.colour):
            raise InputError("bad-value", f"'{self.colour}' is not a colour.", remedy=f"Give one such as #{ACCENT}.")

    @property
    def text_colour(self) -> str:
        """The colour, darkened if need be until it can be read on white."""
        channels = [float(channel) for channel in bytes.fromhex(self.colour)]
        while _luminance(channels) > _MAX_LUMINANCE:
            channels = [0.95 * channel for channel in channels]
        return bytes(map(int, channels)).hex()

    def logo_size(self, width: float, height: float) -> tuple[float, float]:
        """Return the largest size of the logo within a box."""
        from PIL import Image

        with Image.open(io.BytesIO(self.logo)) as picture:
            scale = min(width / picture.width, height / picture.height)
            return scale * picture.width, scale * picture.height


def _luminance(channels: list[float]) -> float:
    return float(sum(w * (c / 255) ** 2.2 for w, c in zip((0.2126, 0.7152, 0.0722), channels, strict=True)))


def as_colour(typed: str) -> str:
    return HouseStyle(colour=typed.strip().removeprefix("#").lower() or ACCENT).colour


def as_logo(content: bytes) -> bytes:
    """Return a picture as a PNG file of a size that suits a page."""
    from PIL import Image, ImageOps

    out = io.BytesIO()
    try:
        with Image.open(io.BytesIO(content), formats=("PNG", "JPEG", "GIF", "BMP")) as picture:
            if picture.width * picture.height > _MAX_PIXELS:
                raise Image.DecompressionBombError
            upright = ImageOps.exif_transpose(picture).convert("RGBA")
    except Image.DecompressionBombError:
        cause = f"The logo has over {_MAX_PIXELS // 10**6} million pixels."
        raise InputError("too-large", cause, remedy="Save a smaller copy of it.") from None
    except (OSError, ValueError, SyntaxError):
        raise InputError("bad-file", "The logo cannot be read.", remedy="Save it as a PNG or JPEG picture.") from None
    upright.info.clear()  # its own dots to the inch would change its size in a workbook
    upright.thumbnail((_LOGO_PIXELS, _LOGO_PIXELS))
    upright.save(out, "PNG")
    return out.getvalue()


def as_template(content: bytes) -> bytes:
    """Return a Word document or template as a document that can be written into."""
    out = io.BytesIO()
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as given, zipfile.ZipFile(out, "w") as copy:
            if sum(member.file_size for member in given.infolist()) > MAX_FILE_BYTES:
                cause = f"Unpacked, the template takes more than {MAX_FILE_BYTES >> 20} MB."
                raise InputError("too-large", cause, remedy="Delete its text and pictures: only its look is used.")
            for name in dict.fromkeys(given.namelist()):
                part = given.read(name)
                is_index = name == "[Content_Types].xml"
                part = part.replace(_TEMPLATE_TYPE, _DOCUMENT_TYPE) if is_index else part
                copy.writestr(zipfile.ZipInfo(name), part, zipfile.ZIP_DEFLATED)
        opened_template(out.getvalue())
    except InputError:
        raise
    except Exception:  # the zip, XML and Word libraries each have errors of their own
        remedy = "In Word, save it as a .docx or .dotx file, without macros or a password."
        raise InputError("bad-file", "The template cannot be read as a Word document.", remedy=remedy) from None
    return out.getvalue()


def opened_template(template: bytes) -> Any:
    """Return a template as a python-docx document with no text, and with its last section's page and headers."""
    import docx
    from docx.opc.oxml import serialize_part_xml
    from docx.oxml import parse_xml
    from docx.oxml.ns import qn

    document: Any = docx.Document(io.BytesIO(template))
    body = document.element.body
    last = body.get_or_add_sectPr()
    for reference in reversed(body.xpath("w:p//w:headerReference | w:p//w:footerReference")):
        # A section without a header of its own has that of the one before.
        if not any((own.tag, own.get(qn("w:type"))) == (reference.tag, reference.get(qn("w:type"))) for own in last):
            last.insert(0, reference)
    body.clear_content()
    for relations in (document.part.rels, document.part.package.rels):
        for key, relation in list(relations.items()):
            if (kind := relation.reltype.rpartition("/")[2]) in _OF_THE_TEXT:
                del relations[key]
            elif kind in ("footnotes", "endnotes"):  # those with a type are the rules that set notes apart
                notes = parse_xml(relation.target_part.blob)
                notes[:] = [note for note in notes if note.get(qn("w:type"))]
                relation.target_part._blob = serialize_part_xml(notes)
    return document
