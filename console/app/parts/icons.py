"""Line icons, each one path on a grid of 24 by 24."""

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QIcon, QPainter, QPixmap
from PyQt6.QtSvg import QSvgRenderer

from console.app.parts import theme

_PATHS = {
    "start": "M4 11l8-7 8 7v9h-5v-6H9v6H4z",
    "people": "M6 8a3 3 0 1 0 6 0a3 3 0 1 0-6 0M3 20c0-8 12-8 12 0M15 5a3 3 0 0 1 0 6"
    "M17.5 14.5q3.5 1.5 3.5 5.5",
    "devices": "M9 3v5M15 3v5M6 8h12v3a6 6 0 0 1-12 0zM12 17v4",
    "signal": "M2 13h5l2-8 4 15 3-10 1 3h5",
    "visit": "M3 12a9 9 0 1 0 18 0a9 9 0 1 0-18 0M10 8.5l6 3.5-6 3.5z",
    "beach": "M3 8q3-4 6 0t6 0 6 0M3 13q3-4 6 0t6 0 6 0M3 18q3-4 6 0t6 0 6 0",
    "note": "M4 20l1-5L16 4l4 4L9 19zM14 6l4 4",
    "open": "M3 6h6l2 2h10v11H3z",
    "create": "M12 5v14M5 12h14",
    "caution": "M12 4l9 16H3zM12 10v5M12 17.5v.1",
    "wait": "M3 12a9 9 0 1 0 18 0a9 9 0 1 0-18 0M12 7v5l3 2",
    "done": "M3 12a9 9 0 1 0 18 0a9 9 0 1 0-18 0M8 12.5l3 3 5-6",
}


def picture(name: str, colour: str, size_px: int) -> QPixmap:
    """Drawn at twice its size, so that it stays sharp on a scaled screen."""
    drawing = (
        f'<svg viewBox="0 0 24 24"><path d="{_PATHS[name]}" fill="none" stroke="{colour}" '
        'stroke-width="1.7" stroke-linecap="round" stroke-linejoin="round"/></svg>'
    )
    pixmap = QPixmap(2 * size_px, 2 * size_px)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        QSvgRenderer(drawing.encode()).render(painter)
    pixmap.setDevicePixelRatio(2)
    return pixmap


def icon(name: str, colour: str = theme.MUTED) -> QIcon:
    made = QIcon(picture(name, colour, 22))
    made.addPixmap(picture(name, theme.BLUE, 22), QIcon.Mode.Normal, QIcon.State.On)
    made.addPixmap(picture(name, "#44525f", 22), QIcon.Mode.Disabled)
    return made
