"""The Qt windows. Call `application.start_qt` before importing any other module here."""
