"""The Hasomed P24, over ScienceMode4. Written from documents; not tried on hardware."""
