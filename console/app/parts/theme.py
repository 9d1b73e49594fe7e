"""The one look. Red means STOP or a fault, amber current or a caution, and blue the next step."""

from pathlib import Path

from PyQt6.QtGui import QColor, QIcon, QPalette
from PyQt6.QtWidgets import QApplication

BACKGROUND, PANEL, RAISED, LINE = "#10161d", "#18212b", "#222d39", "#2c3947"
TEXT, MUTED, FAINT = "#e6edf3", "#9aabbc", "#6f8397"
BLUE, GREEN, AMBER, VIOLET, RED = "#62b6f0", "#5fcfa5", "#f2b84b", "#b9a0f5", "#d32f2f"
PICTURES = Path(__file__).parents[1] / "pictures"
LOGO = PICTURES / "pain-bci.svg"

_STYLE = f"""
QWidget {{ font-size: 13px; }}
QFrame[role="panel"] {{ background: {PANEL}; border-radius: 8px; }}
QLabel[role="title"] {{ font-size: 20px; font-weight: 600; }}
QLabel[role="strong"] {{ font-size: 15px; font-weight: 600; }}
QLabel[role="large"] {{ font-size: 15px; }}
QLabel[role="heading"] {{ color: {MUTED}; font-weight: 600; }}
QLabel[role="muted"] {{ color: {MUTED}; }}
QLabel[role="small"] {{ color: {MUTED}; font-size: 12px; }}
QLabel[role="warning"] {{ color: {AMBER}; }}
QPushButton {{ background: {LINE}; border: 2px solid transparent; border-radius: 6px;
    padding: 5px 14px; outline: none; }}
QPushButton:hover {{ background: #3a4a5c; }}
QPushButton:focus {{ border-color: {MUTED}; }}
QPushButton:checked {{ background: #1d4260; border-color: {BLUE}; }}
QPushButton[role="primary"] {{ background: {BLUE}; color: {BACKGROUND}; font-weight: 600; }}
QPushButton[role="primary"]:hover {{ background: #8ccbf6; }}
QPushButton[role="arm"] {{ background: {AMBER}; color: {BACKGROUND}; font-weight: 600; }}
QPushButton[role="arm"]:hover {{ background: #f7cd7d; }}
QPushButton[role="quiet"] {{ background: transparent; color: {BLUE}; padding: 5px 8px; }}
QPushButton[role="tile"] {{ background: {PANEL}; border-radius: 8px; }}
QPushButton[role="tab"] {{ background: transparent; text-align: left; padding: 7px 10px; }}
QPushButton[role="tab"]:checked {{ background: {LINE}; border-color: transparent; }}
QPushButton[role="quiet"]:hover, QPushButton[role="tile"]:hover {{ background: {RAISED}; }}
QPushButton:disabled, QPushButton[role]:disabled {{ background: {RAISED}; color: {FAINT}; }}
QPushButton::menu-indicator {{ width: 0; }}
QToolButton {{ color: {MUTED}; border: none; border-radius: 8px; padding: 6px 0 4px 0;
    font-size: 12px; }}
QToolButton:hover, QToolButton:focus {{ background: {PANEL}; }}
QToolButton:checked {{ background: {RAISED}; color: {TEXT}; }}
QToolButton:disabled {{ color: #44525f; }}
QLineEdit, QPlainTextEdit, QComboBox, QSpinBox {{ background: {BACKGROUND};
    border: 1px solid {LINE}; border-radius: 6px; padding: 5px 8px; }}
QLineEdit:focus, QPlainTextEdit:focus, QComboBox:focus, QSpinBox:focus {{ border-color: {BLUE}; }}
QSpinBox::up-button, QSpinBox::down-button {{ width: 0; border: none; }}
QComboBox::drop-down {{ border: none; width: 24px; }}
QComboBox::down-arrow {{ image: url("{PICTURES.as_posix()}/down.svg"); width: 12px; }}
QCheckBox, QRadioButton {{ spacing: 8px; outline: none; }}
QCheckBox::indicator, QRadioButton::indicator {{ width: 14px; height: 14px;
    border: 2px solid {FAINT}; border-radius: 4px; }}
QRadioButton::indicator {{ border-radius: 9px; }}
QCheckBox::indicator:checked, QRadioButton::indicator:checked {{ background: {BLUE};
    border-color: {BLUE}; image: url("{PICTURES.as_posix()}/tick.svg"); }}
QCheckBox::indicator:focus, QRadioButton::indicator:focus {{ border-color: {TEXT}; }}
QProgressBar {{ background: {LINE}; border: none; border-radius: 3px; max-height: 6px; }}
QProgressBar::chunk {{ background: {BLUE}; border-radius: 3px; }}
QScrollArea, QScrollArea > QWidget > QWidget {{ background: transparent; border: none; }}
QScrollBar:vertical {{ background: transparent; width: 12px; margin-left: 4px; }}
QScrollBar::handle:vertical {{ background: #3a4a5c; border-radius: 4px; min-height: 24px; }}
QScrollBar::add-line, QScrollBar::sub-line {{ height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
QMenu, QToolTip {{ background: {RAISED}; color: {TEXT}; border: 1px solid {LINE}; padding: 4px; }}
QMenu::item {{ padding: 6px 18px; border-radius: 4px; }}
QMenu::item:selected {{ background: {LINE}; }}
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
    application.setWindowIcon(QIcon(str(LOGO)))
