"""The XML that describes an XDF stream."""

import re
from dataclasses import dataclass
from io import BytesIO
from xml.etree.ElementTree import Element, ParseError

from defusedxml.ElementTree import iterparse

from bci.errors import InputError
from bci.formats import limits
from bci.formats.xdf.format import NUMBER_TYPES


@dataclass(frozen=True)
class Header:
    name: str
    type: str
    format: str
    rate_hz: float
    channels: tuple[str, ...]  # empty where the stream gives no label
    units: tuple[str, ...]
    channel_types: tuple[str, ...]
    desc: dict[str, str]


def parse_header(xml: bytes, source: str) -> Header:
    """ValueError for a damaged header; InputError for one past a limit."""
    info = _parse(xml, source)
    count = int(info.findtext("channel_count", ""))
    if count > limits.CHANNELS:
        raise InputError(
            f"A stream in {source} states {count} channels, and the limit is {limits.CHANNELS}. "
            "The file is probably damaged: copy or export it again."
        )
    format = info.findtext("channel_format", "").strip()
    if count < 0 or format not in (*NUMBER_TYPES, "string"):
        raise ValueError("no such channel count or format")
    # Some programs write the rate with their locale's decimal comma.
    rate_hz = float((info.findtext("nominal_srate") or "0").replace(",", "."))
    listed = info.findall("desc/channels/channel")[:count]

    def each(*tags: str) -> tuple[str, ...]:
        stated = [next(filter(None, map(channel.findtext, tags)), "") for channel in listed]
        return (*stated, *[""] * (count - len(stated)))

    return Header(
        name=info.findtext("name", ""),
        type=info.findtext("type", ""),
        format=format,
        rate_hz=rate_hz if 1e-6 < rate_hz <= limits.RATE_HZ else 0.0,
        channels=each("label", "name"),
        units=each("unit"),
        channel_types=each("type"),
        desc={item.tag: item.text or "" for item in info.iterfind("desc/*") if not len(item)},
    )


def _parse(xml: bytes, source: str) -> Element:
    try:
        text = xml.decode()
    except UnicodeDecodeError:  # Windows drivers write the µ of µV in their code page
        text = xml.decode("cp1252", errors="replace")
    text = re.sub(r"^<\?xml[^>]*>", "", text.strip("\0 \r\n"))  # it is UTF-8 from here on
    depth = 0
    try:
        events = iterparse(BytesIO(text.encode()), ("start", "end"))
        for seen, (event, _) in enumerate(events):
            depth += 1 if event == "start" else -1
            if depth > limits.XML_DEPTH or seen > 2 * limits.XML_ELEMENTS:
                raise InputError(
                    f"A stream header in {source} is past the limits of {limits.XML_DEPTH} levels "
                    f"and {limits.XML_ELEMENTS:,} elements. Export it with a plainer description."
                )
    except ParseError as error:
        raise ValueError(error) from error
    root: Element = events.root
    return root
