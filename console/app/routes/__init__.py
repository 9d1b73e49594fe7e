"""The pages of an open study. Importing this loads all that is slow."""

from console.app.plots.head import places
from console.app.routes.devices import DeviceRoutes
from console.app.routes.people import PeopleRoutes
from console.app.routes.ways import Ways
from console.live.lab import Lab


def load() -> None:
    """The last of what is slow to load."""
    places()


class Routes:
    def __init__(self, lab: Lab, ways: Ways) -> None:
        self.lab = lab
        self.people, self.devices = PeopleRoutes(lab, ways), DeviceRoutes(lab, ways)
        self.pages = {
            "People": self.people.people,
            "Devices": self.devices.devices,
            "Signal": self.devices.signal,
            "Visit": self.people.visit,
        }
