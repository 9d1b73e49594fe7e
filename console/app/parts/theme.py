"""Colours and the style sheet. Red means STOP or a fault, and nothing else."""

from PyQt6.QtGui import QColor, QPalette
from PyQt6.QtWidgets import QApplication

BACKGROUND, PANEL, LINE = "#10161d", "#18212b", "#2c3947"
TEXT, MUTED, FAINT = "#e6edf3", "#9aabbc", "#5f7285"
BLUE, GREEN, AMBER, VIOLET, RED = "#62b6f0", "#5fcfa5", "#f2b84b", "#b9a0f5", "#d32f2f"

_STYLE = f"""
QWidget {{ font-size: 13px; }}
QFrame[role="panel"] {{ background: {PANEL}; border-radius: 8px; }}
QLabel[role="title"] {{ font-size: 22px; font-weight: 600; }}
QLabel[role="heading"] {{ color: {MUTED}; font-weight: 600; }}
QLabel[role="muted"] {{ color: {MUTED}; }}
QLabel[role="warning"] {{ color: {AMBER}; }}
QPushButton {{ background: {LINE}; border: 2px solid transparent; border-radius: 6px;
    padding: 5px 14px; }}
QPushButton:hover {{ background: #3a4a5c; }}
QPushButton:focus {{ border-color: {MUTED}; }}
QPushButton[role="primary"] {{ background: {BLUE}; color: {BACKGROUND}; font-weight: 600; }}
QPushButton[role="arm"] {{ background: {AMBER}; color: {BACKGROUND}; font-weight: 600; }}
QPushButton:disabled, QPushButton[role]:disabled {{ background: #222d39; color: {FAINT}; }}
QCheckBox::indicator {{ width: 14px; height: 14px; border: 2px solid {MUTED};
    border-radius: 4px; }}
QCheckBox::indicator:checked {{ background: {BLUE}; border-color: {TEXT}; }}
QProgressBar {{ background: {LINE}; border: none; border-radius: 3px; max-height: 6px; }}
QProgressBar::chunk {{ background: {BLUE}; border-radius: 3px; }}
"""


def apply(application: QApplication) -> None:
    application.setStyle("Fusion")
    palette, role = QPalette(QColor(LINE), QColor(BACKGROUND)), QPalette.ColorRole
    for part, colour in {
        role.Base: PANEL,
        role.Text: TEXT,
        role.WindowText: TEXT,
        role.ButtonText: TEXT,
        role.PlaceholderText: FAINT,
        role.Highlight: BLUE,
        role.HighlightedText: BACKGROUND,
    }.items():
        palette.setColor(part, QColor(colour))
    for part in (role.Text, role.WindowText, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, part, QColor(FAINT))
    application.setPalette(palette)
    application.setStyleSheet(_STYLE)
